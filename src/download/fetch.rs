//! One stretch of one dataset, with all its pages or in its newest version.

use super::client::{Client, Query, Request};
use super::fault::{Fault, FaultKind};
use super::feed::{Dataset, Feed, Page, Reply, Stretch};

const MOST_PAGES: usize = 200;
const MOST_VERSIONS: usize = 3;

pub struct Fetcher<'a> {
    pub client: &'a mut Client,
    pub feed: &'a Feed,
    /// The feed's, or the one that the environment names.
    pub address: String,
}

impl Fetcher<'_> {
    /// Missing if the service answers with status 404.
    pub fn fetch(&mut self, dataset: &Dataset, stretch: &Stretch) -> Result<Option<Page>, Fault> {
        let call = (dataset.call)(stretch);
        match &call.file {
            Some(file) => self.newest_version(dataset, &call.path, &call.query, file).map(Some),
            None => self.all_pages(dataset, &call.path, &call.query),
        }
    }

    fn all_pages(&mut self, dataset: &Dataset, path: &str, query: &Query) -> Result<Option<Page>, Fault> {
        let mut whole = Page::default();
        let mut offset = 0;
        for _ in 0..MOST_PAGES {
            let mut query = query.clone();
            query.extend((offset > 0).then(|| ("offset", offset.to_string())));
            let Some(bytes) = self.get(dataset, path, query)? else { return Ok(None) };
            let page = self.read(&Reply { name: "the reply".into(), bytes })?;
            whole.tracks.extend(page.tracks);
            whole.terms = page.terms.or(whole.terms);
            let Some(more) = page.more_after else { return Ok(Some(whole)) };
            offset += more;
        }
        Err(FaultKind::TheseDays.because(format!("more than {MOST_PAGES} pages")))
    }

    /// A correction may stand beside the first version, or in its place. A file that is not there in any version
    /// has not been published, and gives an empty page.
    fn newest_version(&mut self, dataset: &Dataset, path: &str, query: &Query, file: &str) -> Result<Page, Fault> {
        let mut newest = None;
        for version in 1..=MOST_VERSIONS {
            let name = format!("{file}.{version}");
            let mut query = query.clone();
            query.push(("filename", name.clone()));
            match self.get(dataset, path, query)? {
                Some(bytes) => newest = Some(Reply { name, bytes }),
                None if newest.is_some() => break,
                None => {}
            }
        }
        newest.map_or(Ok(Page::default()), |reply| self.read(&reply))
    }

    fn get(&mut self, dataset: &Dataset, path: &str, query: Query) -> Result<Option<Vec<u8>>, Fault> {
        let url = format!("{}{path}", self.address.trim_end_matches('/'));
        let key = self.feed.key.as_ref();
        self.client.get(&Request { url, query, key, dataset: dataset.name, pause: dataset.pause })
    }

    fn read(&self, reply: &Reply) -> Result<Page, Fault> {
        (self.feed.read)(reply, &self.feed.options).map_err(Fault::of_refusal)
    }
}
