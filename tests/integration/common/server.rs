//! A web server on loopback that answers as a test tells it to, and the binary aimed at it alone.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::process::{Command, Output};
use std::sync::{Arc, Mutex};
use std::time::Instant;

pub const KEY: &str = "s3cret-k3y";
/// The present moment of every run, unless a test names another: a morning between Elia's forecast
/// and the gate.
pub const MORNING: &str = "2026-11-20T11:15+01:00";

#[derive(Debug, Clone)]
pub struct Call {
    pub path: String,
    pub query: BTreeMap<String, String>,
    /// The request line and every header.
    pub raw: String,
    /// How many calls came before it.
    pub number: usize,
    pub at: Instant,
}

pub struct Server {
    pub url: String,
    now: String,
    calls: Arc<Mutex<Vec<Call>>>,
}

pub fn reply(status: u16, headers: &str, body: impl AsRef<[u8]>) -> Vec<u8> {
    let head = format!(
        "HTTP/1.1 {status} X\r\nConnection: close\r\n{headers}Content-Length: {}\r\n\r\n",
        body.as_ref().len()
    );
    [head.as_bytes(), body.as_ref()].concat()
}

pub fn ok(body: impl AsRef<[u8]>) -> Vec<u8> {
    reply(200, "", body)
}

impl Server {
    pub fn new(answer: impl Fn(&Call) -> Vec<u8> + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let server = Self {
            url,
            now: MORNING.into(),
            calls: Arc::default(),
        };
        let calls = server.calls.clone();
        let answer = Arc::new(answer);
        std::thread::spawn(move || {
            for mut stream in listener.incoming().map(Result::unwrap) {
                let call = read(&stream, calls.lock().unwrap().len());
                calls.lock().unwrap().push(call.clone());
                let answer = answer.clone();
                std::thread::spawn(move || stream.write_all(&answer(&call)));
            }
        });
        server
    }

    /// A server and runs that share a present moment, which the answer gets as a Unix second.
    pub fn at(now: &str, answer: impl Fn(&Call, i64) -> Vec<u8> + Send + Sync + 'static) -> Self {
        let second = now.parse::<jiff::Timestamp>().unwrap().as_second();
        Self {
            now: now.into(),
            ..Self::new(move |call| answer(call, second))
        }
    }

    pub fn calls(&self) -> Vec<Call> {
        self.calls.lock().unwrap().clone()
    }

    /// The binary in a folder, with an environment in which every service lies at this server.
    pub fn command(&self, folder: &Path, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_jacobid"));
        command
            .current_dir(folder)
            .args(words.split_whitespace())
            .env_clear()
            .env("JACOBID_NOW", &self.now);
        for service in [
            "ELEXON",
            "ELIA",
            "ENERGY_CHARTS",
            "ENERGINET",
            "ENTSOE",
            "OMIE",
            "OPEN_METEO",
        ] {
            command
                .env(format!("JACOBID_{service}_URL"), &self.url)
                .env(format!("JACOBID_{service}_KEY"), KEY);
        }
        command
    }

    /// The exit status, and all that was printed, on one line.
    pub fn run(&self, folder: &Path, words: &str) -> (i32, String) {
        let (status, said) = printed(self.command(folder, words).output().unwrap());
        (status, said.replace('\n', " "))
    }
}

pub fn printed(output: Output) -> (i32, String) {
    (
        output.status.code().unwrap(),
        String::from_utf8([output.stdout, output.stderr].concat()).unwrap(),
    )
}

fn read(stream: &TcpStream, number: usize) -> Call {
    let lines: Vec<String> = BufReader::new(stream)
        .lines()
        .map_while(Result::ok)
        .take_while(|line| !line.is_empty())
        .collect();
    let target = lines
        .first()
        .and_then(|line| line.split(' ').nth(1))
        .unwrap_or_default();
    let (path, query) = target.split_once('?').unwrap_or((target, ""));
    let decoded = |text| {
        percent_encoding::percent_decode_str(text)
            .decode_utf8_lossy()
            .into_owned()
    };
    let query = query
        .split('&')
        .filter_map(|pair| pair.split_once('='))
        .map(|(name, value)| (name.into(), decoded(value)));
    Call {
        path: path.into(),
        query: query.collect(),
        raw: lines.join("\n"),
        number,
        at: Instant::now(),
    }
}
