//! The HTTP client. It obeys rate limits, retries with backoff, and never sends an API key to
//! another host.

use std::collections::BTreeMap;
use std::io::Read;
use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use ureq::http::{Response, Uri};
use ureq::tls::{RootCerts, TlsConfig};
use ureq::{Agent, Body};

use super::fault::Fault;
use super::fault::FaultKind::{Blocked, NoReply, RangeFailed, RangeTooLong};
use crate::base::limits;

const ATTEMPTS: u32 = 4;
const MAX_REDIRECTS: usize = 5;
/// A morning cannot wait longer than this for one reply.
const MAX_WAIT: Duration = Duration::from_secs(330);
/// How much of an error's body a message quotes.
const QUOTED_CHARACTERS: usize = 200;
/// The wait before the second attempt. It triples with each further one.
const FIRST_BACKOFF: Duration = Duration::from_millis(250);

/// A client for one service, which it calls one request at a time.
pub struct Client {
    agent: Agent,
    /// The service's rate limit, as the least time between two calls.
    pause: Duration,
    /// When each dataset was last called.
    called: BTreeMap<&'static str, Instant>,
    /// Whether the last request got no reply in any attempt. Until a reply comes, each request gets
    /// a single attempt, so that a service that is down cannot use up the morning.
    seems_down: bool,
}

/// A URL's parameters, as names and unencoded values.
pub type Query = Vec<(&'static str, String)>;

/// An API key, with the name of the header or URL parameter that carries it.
#[derive(Clone)]
pub enum Key {
    Header(&'static str, String),
    Parameter(&'static str, String),
}

pub struct HttpRequest<'a> {
    pub url: String,
    pub query: Query,
    pub key: Option<&'a Key>,
    pub dataset: &'static str,
    /// The least time between two calls to that dataset.
    pub pause: Duration,
}

/// One attempt that failed.
struct Failure {
    fault: Fault,
    /// Set if another attempt may help: the least time to wait for it.
    retry_after: Option<Duration>,
}

impl Failure {
    fn permanent(fault: Fault) -> Self {
        Self {
            fault,
            retry_after: None,
        }
    }

    fn transient(fault: Fault) -> Self {
        Self {
            fault,
            retry_after: Some(Duration::ZERO),
        }
    }

    fn blocked(cause: impl ToString) -> Self {
        Self::permanent(Blocked.because(cause))
    }
}

impl Key {
    fn secret(&self) -> &str {
        let (Self::Header(_, secret) | Self::Parameter(_, secret)) = self;
        secret
    }

    /// A text with the key redacted, also where a service has echoed it in URL encoding.
    pub fn redact(&self, text: &str) -> String {
        text.replace(self.secret(), "[key]")
            .replace(&encoded(self.secret()), "[key]")
    }
}

impl Client {
    /// The client uses the environment's proxy, and the system's certificates.
    pub fn new(timeout: Duration, pause: Duration) -> Self {
        #[allow(
            deprecated,
            reason = "its successor, aws-lc, adds minutes of C to a build, for secrecy that public data does not need"
        )]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let tls = TlsConfig::builder()
            .root_certs(RootCerts::PlatformVerifier)
            .unversioned_rustls_crypto_provider(provider);
        let config = Agent::config_builder()
            .tls_config(tls.build())
            .timeout_global(Some(timeout))
            .http_status_as_error(false)
            .max_redirects(0)
            .user_agent(concat!("jacobid/", env!("CARGO_PKG_VERSION")));
        Self {
            agent: config.build().into(),
            pause,
            called: BTreeMap::new(),
            seems_down: false,
        }
    }

    /// Waits for the rate limits, and fetches a body. Returns `None` for status 404.
    pub fn get(&mut self, request: &HttpRequest) -> Result<Option<Vec<u8>>, Fault> {
        let to_service = self
            .called
            .values()
            .max()
            .map(|called| self.pause.saturating_sub(called.elapsed()));
        let to_dataset = self
            .called
            .get(request.dataset)
            .map(|called| request.pause.saturating_sub(called.elapsed()));
        std::thread::sleep(to_service.max(to_dataset).unwrap_or_default());

        let reply = self.retry(request);
        self.called.insert(request.dataset, Instant::now());
        self.seems_down = reply.as_ref().is_err_and(|fault| fault.kind == NoReply);
        reply
    }

    fn retry(&self, request: &HttpRequest) -> Result<Option<Vec<u8>>, Fault> {
        let mut attempt = 1;
        loop {
            let Failure { fault, retry_after } = match self.follow(request) {
                Ok(body) => return Ok(body),
                Err(failure) => failure,
            };
            let is_hopeless = self.seems_down && fault.kind == NoReply;
            let Some(wait) = retry_after.filter(|_| !is_hopeless) else {
                return Err(fault);
            };
            if attempt == ATTEMPTS {
                return Err(fault
                    .kind
                    .because(format!("{}, in {ATTEMPTS} attempts", fault.cause)));
            }
            if wait > MAX_WAIT {
                let cause = format!(
                    "{}; its Retry-After of {} s is above the limit of {} s",
                    fault.cause,
                    wait.as_secs(),
                    MAX_WAIT.as_secs()
                );
                return Err(Blocked.because(cause));
            }
            let backoff = FIRST_BACKOFF * 3_u32.pow(attempt - 1);
            let rate_limit = self.pause.max(request.pause);
            std::thread::sleep(wait.max(backoff).max(rate_limit));
            attempt += 1;
        }
    }

    /// Makes one attempt. Redirects are followed here and not by the agent, to keep the key from
    /// other hosts.
    fn follow(&self, request: &HttpRequest) -> Result<Option<Vec<u8>>, Failure> {
        let home = origin(&request.url)?;
        let mut url = url_with_query(request);
        if request.key.is_some() && !is_secure(&home) {
            return Err(Failure::blocked("a key is sent only over https"));
        }

        for _ in 0..=MAX_REDIRECTS {
            let here = origin(&url)?;
            let mut call = self.agent.get(&url);
            match request.key {
                Some(Key::Header(name, secret)) if here == home => {
                    call = call.header(*name, secret)
                }
                Some(key) if here != home && key.redact(&url) != url => {
                    return Err(Failure::blocked(format!(
                        "a redirect would take the key to {here}"
                    )));
                }
                _ => {}
            }
            let reply = call
                .call()
                .map_err(|error| Failure::transient(NoReply.because(error)))?;
            match header(&reply, "location").filter(|_| reply.status().is_redirection()) {
                Some(path) if path.starts_with('/') => url = format!("{here}{path}"),
                Some(whole) => url = whole.into(),
                None => return body(reply, request.key),
            }
        }
        Err(Failure::blocked("too many redirects"))
    }
}

/// A request's whole URL, including a key that is sent as a parameter.
fn url_with_query(request: &HttpRequest) -> String {
    let pair = |name: &str, value: &str| format!("{name}={}", encoded(value));
    let mut pairs: Vec<String> = request
        .query
        .iter()
        .map(|(name, value)| pair(name, value))
        .collect();
    if let Some(Key::Parameter(name, secret)) = request.key {
        pairs.push(pair(name, secret));
    }
    if pairs.is_empty() {
        request.url.clone()
    } else {
        format!("{}?{}", request.url, pairs.join("&"))
    }
}

/// Reads a reply's body, or classifies its status as a failure that is or is not worth a retry.
fn body(mut reply: Response<Body>, key: Option<&Key>) -> Result<Option<Vec<u8>>, Failure> {
    let too_large = || {
        Failure::permanent(RangeTooLong.because(format!(
            "a reply beyond the limit of {} MiB",
            limits::REPLY_BYTES >> 20
        )))
    };
    if reply
        .body()
        .content_length()
        .is_some_and(|length| length > limits::REPLY_BYTES)
    {
        return Err(too_large());
    }
    let mut bytes = Vec::new();
    let read = reply
        .body_mut()
        .as_reader()
        .take(limits::REPLY_BYTES + 1)
        .read_to_end(&mut bytes);

    let status = reply.status().as_u16();
    let refusal = || format!("status {status}{}", quoted(&bytes, key));
    let retry_later = |fault| Failure {
        fault,
        retry_after: Some(retry_after(&reply).unwrap_or_default()),
    };
    match status {
        200 if bytes.len() as u64 > limits::REPLY_BYTES => Err(too_large()),
        200 => match read {
            Ok(0) => Err(Failure::transient(RangeFailed.because("an empty reply"))),
            Ok(_) => Ok(Some(bytes)),
            Err(error) => Err(Failure::transient(
                NoReply.because(format!("a reply that was cut short ({error})")),
            )),
        },
        401 | 403 => Err(Failure::blocked(refusal())),
        404 => Ok(None),
        413 => Err(Failure::permanent(RangeTooLong.because(refusal()))),
        429 => Err(retry_later(Blocked.because(refusal()))),
        408 | 500.. => Err(retry_later(RangeFailed.because(refusal()))),
        _ => Err(Failure::permanent(Fault::of_refusal(refusal()))),
    }
}

/// The start of an error's body, without markup. The key is redacted before the text is cut, so
/// that no part of it can remain.
fn quoted(bytes: &[u8], key: Option<&Key>) -> String {
    let text = String::from_utf8_lossy(bytes);
    let text = key.map_or(text.to_string(), |key| key.redact(&text));
    let reason = text
        .split_once("<text>")
        .map_or(text.as_str(), |(_, reason)| reason);
    let words = reason
        .split('<')
        .flat_map(|part| part.rsplit('>').next().unwrap_or(part).split_whitespace());
    let plain = words.collect::<Vec<_>>().join(" ");
    let start: String = plain.chars().take(QUOTED_CHARACTERS).collect();
    if start.is_empty() {
        start
    } else {
        format!(" ({start})")
    }
}

fn header<'a>(reply: &'a Response<Body>, name: &str) -> Option<&'a str> {
    reply.headers().get(name)?.to_str().ok()
}

/// The wait that a `Retry-After` header asks for, in seconds or as a date.
fn retry_after(reply: &Response<Body>) -> Option<Duration> {
    let text = header(reply, "retry-after")?.trim();
    if let Ok(seconds) = text.parse() {
        return Some(Duration::from_secs(seconds));
    }
    let until = jiff::fmt::rfc2822::parse(text).ok()?.timestamp();
    let wait = until.duration_since(Timestamp::now());
    Some(wait.try_into().unwrap_or_default())
}

/// The scheme, host and port.
fn origin(url: &str) -> Result<String, Failure> {
    let uri = url.parse::<Uri>().ok();
    let parts = uri
        .as_ref()
        .and_then(|uri| uri.scheme_str().zip(uri.authority()));
    parts
        .map(|(scheme, host)| format!("{scheme}://{host}"))
        .ok_or_else(|| Failure::blocked(format!("`{url}` is no web address")))
}

/// Whether a key may be sent to an origin: it uses TLS, or is on this machine.
fn is_secure(origin: &str) -> bool {
    let host = origin
        .parse::<Uri>()
        .ok()
        .and_then(|uri| uri.host().map(String::from));
    origin.starts_with("https://")
        || host.is_some_and(|host| ["127.0.0.1", "localhost", "[::1]"].contains(&host.as_str()))
}

fn encoded(text: &str) -> String {
    const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_');
    utf8_percent_encode(text, RESERVED).to_string()
}
