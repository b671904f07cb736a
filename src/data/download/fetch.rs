//! Fetches one range of days from one dataset: all its pages, or the newest version of its file.

use super::client::{Client, HttpRequest, Query};
use super::fault::{Fault, FaultKind};
use super::feed::{Dataset, DateRange, Feed, Page, Reply};

const MAX_PAGES: usize = 200;
const MAX_VERSIONS: usize = 3;

/// Requests and parses the replies of one feed.
pub struct Fetcher<'a> {
    pub client: &'a mut Client,
    pub feed: &'a Feed,
    /// The feed's base URL, or the one that the environment names.
    pub address: String,
}

impl Fetcher<'_> {
    /// Returns `None` if the service answers with status 404.
    pub fn fetch(&mut self, dataset: &Dataset, range: &DateRange) -> Result<Option<Page>, Fault> {
        let call = (dataset.call)(range);
        match &call.file {
            Some(file) => self
                .newest_version(dataset, &call.path, &call.query, file)
                .map(Some),
            None => self.all_pages(dataset, &call.path, &call.query),
        }
    }

    fn all_pages(
        &mut self,
        dataset: &Dataset,
        path: &str,
        query: &Query,
    ) -> Result<Option<Page>, Fault> {
        let mut merged = Page::default();
        let mut offset = 0;
        for _ in 0..MAX_PAGES {
            let mut query = query.clone();
            if offset > 0 {
                query.push(("offset", offset.to_string()));
            }
            let Some(bytes) = self.get(dataset, path, query)? else {
                return Ok(None);
            };
            let page = self.read(&Reply {
                name: "the reply".into(),
                bytes,
                offset,
            })?;
            merged.tracks.extend(page.tracks);
            merged.parts.extend(page.parts);
            merged.part_count = page.part_count;
            merged.terms = page.terms.or(merged.terms);
            let Some(more) = page.more_after else {
                return Ok(Some(merged));
            };
            offset += more;
        }
        Err(FaultKind::RangeFailed.because(format!("more than {MAX_PAGES} pages")))
    }

    /// Tries the highest version first, since a correction may either join or replace the original.
    /// A file that exists in no version has not been published, and gives an empty page.
    fn newest_version(
        &mut self,
        dataset: &Dataset,
        path: &str,
        query: &Query,
        file: &str,
    ) -> Result<Page, Fault> {
        for version in (1..=MAX_VERSIONS).rev() {
            let name = format!("{file}.{version}");
            let mut query = query.clone();
            query.push(("filename", name.clone()));
            if let Some(bytes) = self.get(dataset, path, query)? {
                return self.read(&Reply {
                    name,
                    bytes,
                    offset: 0,
                });
            }
        }
        Ok(Page::default())
    }

    fn get(
        &mut self,
        dataset: &Dataset,
        path: &str,
        query: Query,
    ) -> Result<Option<Vec<u8>>, Fault> {
        let url = format!("{}{path}", self.address.trim_end_matches('/'));
        let key = self.feed.key.as_ref();
        self.client.get(&HttpRequest {
            url,
            query,
            key,
            dataset: dataset.name,
            pause: dataset.pause,
        })
    }

    fn read(&self, reply: &Reply) -> Result<Page, Fault> {
        (self.feed.read)(reply, &self.feed.options).map_err(Fault::of_refusal)
    }
}
