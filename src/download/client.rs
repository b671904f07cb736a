//! HTTP with manners: rate limits, a few retries, and keys that stay with their own host.

use std::collections::BTreeMap;
use std::io::Read;
use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use ureq::http::{Response, Uri};
use ureq::tls::{RootCerts, TlsConfig};
use ureq::{Agent, Body};

use super::service::{Key, Query};
use crate::limits;

const ATTEMPTS: u32 = 4;
const MOST_REDIRECTS: usize = 5;
/// A morning cannot wait longer than this for one reply.
const LONGEST_WAIT: Duration = Duration::from_secs(330);
const QUOTED_CHARACTERS: usize = 200;

/// For one service, which it calls one request at a time.
pub struct Client {
    agent: Agent,
    /// When each path was last called.
    called: BTreeMap<String, Instant>,
}

pub struct Request<'a> {
    pub url: String,
    pub query: Query,
    pub key: Option<&'a Key>,
    pub pause: Duration,
}

struct Failure {
    cause: String,
    /// Set if another attempt may help: the least time to wait for it.
    retry_after: Option<Duration>,
}

impl Failure {
    fn lasting(cause: impl Into<String>) -> Self {
        Self { cause: cause.into(), retry_after: None }
    }

    fn passing(cause: impl ToString) -> Self {
        Self { cause: cause.to_string(), retry_after: Some(Duration::ZERO) }
    }
}

impl Key {
    fn secret(&self) -> &str {
        let (Self::Header(_, secret) | Self::Parameter(_, secret)) = self;
        secret
    }

    /// A text without the key, also where a service has echoed it as part of an address.
    pub fn hidden_in(&self, text: &str) -> String {
        text.replace(self.secret(), "[key]").replace(&encoded(self.secret()), "[key]")
    }
}

impl Client {
    /// It uses the environment's proxy, and the system's certificates.
    pub fn new(timeout: Duration) -> Self {
        #[allow(
            deprecated,
            reason = "its successor, aws-lc, adds minutes of C to a build, for secrecy that public data does not need"
        )]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let tls =
            TlsConfig::builder().root_certs(RootCerts::PlatformVerifier).unversioned_rustls_crypto_provider(provider);
        let config = Agent::config_builder()
            .tls_config(tls.build())
            .timeout_global(Some(timeout))
            .http_status_as_error(false)
            .max_redirects(0)
            .user_agent(concat!("jacobid/", env!("CARGO_PKG_VERSION")));
        Self { agent: config.build().into(), called: BTreeMap::new() }
    }

    /// The body; none for status 404.
    pub fn get(&mut self, request: &Request) -> Result<Option<Vec<u8>>, String> {
        if let Some(called) = self.called.get(&request.url) {
            std::thread::sleep(request.pause.saturating_sub(called.elapsed()));
        }
        let mut attempt = 1;
        loop {
            let reply = self.follow(request);
            self.called.insert(request.url.clone(), Instant::now());
            match reply {
                Ok(body) => return Ok(body),
                Err(Failure { cause, retry_after: None }) => return Err(cause),
                Err(Failure { cause, .. }) if attempt == ATTEMPTS => {
                    return Err(format!("{cause}, in {ATTEMPTS} attempts"));
                }
                Err(Failure { cause, retry_after: Some(wait) }) if wait > LONGEST_WAIT => {
                    return Err(format!("{cause}, and a wish to be left alone for {} seconds", wait.as_secs()));
                }
                Err(Failure { retry_after: Some(wait), .. }) => {
                    std::thread::sleep(wait.max(Duration::from_millis(250) * 3_u32.pow(attempt - 1)));
                }
            }
            attempt += 1;
        }
    }

    fn follow(&self, request: &Request) -> Result<Option<Vec<u8>>, Failure> {
        let key = request
            .key
            .and_then(|key| if let Key::Parameter(name, secret) = key { Some((*name, secret.clone())) } else { None });
        let pairs: Vec<String> =
            request.query.iter().chain(&key).map(|(name, value)| format!("{name}={}", encoded(value))).collect();
        let (home, mut url) = (origin(&request.url)?, format!("{}?{}", request.url, pairs.join("&")));
        if request.key.is_some() && !is_private(&home) {
            return Err(Failure::lasting("a key is sent only over https"));
        }

        for _ in 0..=MOST_REDIRECTS {
            let (here, mut call) = (origin(&url)?, self.agent.get(&url));
            match request.key {
                Some(Key::Header(name, secret)) if here == home => call = call.header(*name, secret),
                Some(key) if here != home && key.hidden_in(&url) != url => {
                    return Err(Failure::lasting(format!("a redirect would take the key to {here}")));
                }
                _ => {}
            }
            let reply = call.call().map_err(Failure::passing)?;
            match header(&reply, "location").filter(|_| reply.status().is_redirection()) {
                Some(path) if path.starts_with('/') => url = format!("{here}{path}"),
                Some(whole) => url = whole.into(),
                None => return body(reply, request),
            }
        }
        Err(Failure::lasting("too many redirects"))
    }
}

fn body(mut reply: Response<Body>, request: &Request) -> Result<Option<Vec<u8>>, Failure> {
    let too_large = || Failure::lasting(format!("a reply beyond the limit of {} MiB", limits::REPLY_BYTES >> 20));
    if reply.body().content_length().is_some_and(|length| length > limits::REPLY_BYTES) {
        return Err(too_large());
    }
    let mut bytes = Vec::new();
    let read = reply.body_mut().as_reader().take(limits::REPLY_BYTES + 1).read_to_end(&mut bytes);

    let status = reply.status().as_u16();
    let refusal = || format!("status {status}{}", quoted(&bytes, request.key));
    match status {
        200 if bytes.len() as u64 > limits::REPLY_BYTES => Err(too_large()),
        200 => match read {
            Ok(0) => Err(Failure::passing("an empty reply")),
            Ok(_) => Ok(Some(bytes)),
            Err(error) => Err(Failure::passing(format!("a reply that was cut short ({error})"))),
        },
        404 => Ok(None),
        429 => Err(Failure { cause: refusal(), retry_after: retry_after(&reply).or(Some(request.pause)) }),
        408 | 500.. => Err(Failure { cause: refusal(), retry_after: retry_after(&reply).or(Some(Duration::ZERO)) }),
        _ => Err(Failure::lasting(refusal())),
    }
}

/// The start of an error's body, less any markup. The key goes first, so that no cut can leave a part of it.
fn quoted(bytes: &[u8], key: Option<&Key>) -> String {
    let text = String::from_utf8_lossy(bytes);
    let text = key.map_or(text.to_string(), |key| key.hidden_in(&text));
    let reason = text.split_once("<text>").map_or(text.as_str(), |(_, reason)| reason);
    let words = reason.split('<').flat_map(|part| part.rsplit('>').next().unwrap_or(part).split_whitespace());
    let start: String = words.collect::<Vec<_>>().join(" ").chars().take(QUOTED_CHARACTERS).collect();
    if start.is_empty() { start } else { format!(" ({start})") }
}

fn header<'a>(reply: &'a Response<Body>, name: &str) -> Option<&'a str> {
    reply.headers().get(name)?.to_str().ok()
}

/// It is given as seconds or as a date.
fn retry_after(reply: &Response<Body>) -> Option<Duration> {
    let text = header(reply, "retry-after")?.trim();
    text.parse().ok().map(Duration::from_secs).or_else(|| {
        let until = jiff::fmt::rfc2822::parse(text).ok()?.timestamp();
        Some(until.duration_since(Timestamp::now()).try_into().unwrap_or_default())
    })
}

/// The scheme, host and port.
fn origin(url: &str) -> Result<String, Failure> {
    let uri = url.parse::<Uri>().ok();
    let parts = uri.as_ref().and_then(|uri| uri.scheme_str().zip(uri.authority()));
    parts
        .map(|(scheme, host)| format!("{scheme}://{host}"))
        .ok_or_else(|| Failure::lasting(format!("`{url}` is no web address")))
}

fn is_private(origin: &str) -> bool {
    let host = origin.parse::<Uri>().ok().and_then(|uri| uri.host().map(String::from));
    origin.starts_with("https://")
        || host.is_some_and(|host| ["127.0.0.1", "localhost", "[::1]"].contains(&host.as_str()))
}

fn encoded(text: &str) -> String {
    const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_');
    utf8_percent_encode(text, RESERVED).to_string()
}
