//! One range of one dataset, with all its pages or in its newest version.

use super::client::{Client, HttpRequest, Query};
use super::fault::{Fault, FaultKind};
use super::feed::{Dataset, DateRange, Feed, Page, Reply};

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
        let mut whole = Page::default();
        let mut offset = 0;
        for _ in 0..MOST_PAGES {
            let mut query = query.clone();
            query.extend((offset > 0).then(|| ("offset", offset.to_string())));
            let Some(bytes) = self.get(dataset, path, query)? else {
                return Ok(None);
            };
            let page = self.read(&Reply {
                name: "the reply".into(),
                bytes,
                offset,
            })?;
            whole.tracks.extend(page.tracks);
            whole.parts.extend(page.parts);
            whole.part_count = page.part_count;
            whole.terms = page.terms.or(whole.terms);
            let Some(more) = page.more_after else {
                return Ok(Some(whole));
            };
            offset += more;
        }
        Err(FaultKind::RangeFailed.because(format!("more than {MOST_PAGES} pages")))
    }

    /// A correction may stand beside the first version, or in its place. A file that is not there in any version
    /// has not been published, and gives an empty page.
    fn newest_version(
        &mut self,
        dataset: &Dataset,
        path: &str,
        query: &Query,
        file: &str,
    ) -> Result<Page, Fault> {
        for version in (1..=MOST_VERSIONS).rev() {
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
