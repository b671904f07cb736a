//! The clearing price of each product that was bid, at the prices' own resolution.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::app::commands::findings::Findings;
use crate::app::commands::pipeline::Inputs;
use crate::app::commands::request::Request;
use crate::app::record::{Clearing, RecordedBid};
use crate::app::settings::Settings;
use crate::base::calendar::{Calendar, label, shift};
use crate::base::error::{Error, Place, Result};
use crate::base::findings::Finding;
use crate::base::text::counted;
use crate::base::units::Price;
use crate::data::input::{self, Dataset, Fingerprint, Source, Track};
use crate::data::series::column;
use crate::data::series::column::PLACEHOLDERS;

const REMEDY_FOR_DOUBTED_PRICE: &str =
    "correct it, give the exchange's --trades, or take it as it is with --no-screening";

/// Prices by the Unix second at which their product starts.
pub type ProductPrices = BTreeMap<i64, Price>;

/// As many of the day's prices as the data has.
#[derive(Default)]
pub struct DayPrices {
    prices: ProductPrices,
    /// Why some are lacking. That is no error where the record or the exchange supplies them.
    fault: Option<Error>,
    pub fingerprints: Vec<Fingerprint>,
}

impl DayPrices {
    pub fn load(
        request: Request,
        bid: &RecordedBid,
        calendar: &Calendar,
        findings: &mut Findings,
    ) -> Self {
        let mut loaded = Self::default();
        let dataset = read_files(request.settings, bid);
        let reader = Reader {
            request,
            bid,
            calendar,
        };
        loaded.fault = dataset
            .and_then(|dataset| reader.fill(&mut loaded, dataset, findings))
            .err();
        loaded
    }

    pub fn of(&self, delivery: &Range<i64>) -> Option<Price> {
        self.prices.get(&delivery.start).copied()
    }

    pub fn is_complete(&self) -> bool {
        self.fault.is_none()
    }

    /// A price for every product, or the reason why there is none.
    pub fn complete(self) -> Result<ProductPrices> {
        self.fault.map_or(Ok(self.prices), Err)
    }

    /// For a run that can do without these prices.
    pub fn note_on_fault(&self) -> Option<Finding> {
        let fault = self.fault.as_ref()?;
        let reason = match fault {
            Error::NotCovered { column, .. } => format!("it lacks {column}"),
            _ => fault.to_string(),
        };
        Some(Finding::note(format!(
            "the position was not checked against all of the data's prices: {reason}"
        )))
    }

    /// These prices, and an earlier clearing's where they are lacking.
    pub fn or_recorded(&self, earlier: Option<&Clearing>) -> ProductPrices {
        let recorded = earlier.iter().flat_map(|clearing| &clearing.products);
        let mut prices: ProductPrices = recorded
            .map(|product| (product.delivery.start, product.price))
            .collect();
        prices.extend(&self.prices);
        prices
    }
}

/// The sites' own files are most of a portfolio's data, so they are read only if the other files
/// lack the day's prices.
fn read_files(settings: &Settings, bid: &RecordedBid) -> Result<Dataset> {
    let read = |sources: &[Source]| {
        let dataset = input::load_columns(
            sources,
            &settings.joining(),
            &[column::price_of(bid.auction)],
        )?;
        Ok(only_prices(&dataset, bid))
    };
    let mut sources = settings.sources(&settings.drivers())?;
    let of_sites: Vec<Source> = sources
        .extract_if(.., |source| source.options.site.is_some())
        .collect();
    let dataset: Dataset = read(&sources)?;
    let has_day = dataset
        .tracks
        .iter()
        .any(|track| track.mean(bid.seconds.clone()).is_some());
    if has_day || of_sites.is_empty() {
        return Ok(dataset);
    }
    sources.extend(of_sites);
    read(&sources)
}

/// The dataset without its other columns.
fn only_prices(dataset: &Dataset, bid: &RecordedBid) -> Dataset {
    let is_price = |track: &&Track| {
        track.column == column::price_of(bid.auction) && !track.readings.is_empty()
    };
    Dataset {
        fingerprints: dataset.fingerprints.clone(),
        summaries: dataset.summaries.clone(),
        tracks: dataset.tracks.iter().filter(is_price).cloned().collect(),
        currency: dataset.currency.clone(),
        ..Dataset::default()
    }
}

struct Reader<'a> {
    request: Request<'a>,
    bid: &'a RecordedBid,
    calendar: &'a Calendar,
}

impl Reader<'_> {
    /// Adds the prices that can be trusted, and fails if that is not all of them.
    fn fill(
        &self,
        loaded: &mut DayPrices,
        mut dataset: Dataset,
        findings: &mut Findings,
    ) -> Result<()> {
        loaded.fingerprints = dataset.fingerprints.clone();
        let track = self.choose_track(&dataset)?;
        if let Some((stated, bid_in)) = dataset.currency.as_ref().zip(self.bid.currency.as_ref())
            && stated != bid_in
        {
            let problem = format!("its prices are in {stated}, but the bid was in {bid_in}");
            return Err(Place::file(&track.file).error(problem, "nothing is converted"));
        }
        self.check_resolution(&track, findings)?;
        dataset.tracks = vec![track.clone()];
        if self.bid.auction.is_intraday() {
            self.refuse_placeholders(&track)?;
        } else {
            self.screen(&dataset, &track)?;
        }

        let mut lacking = Vec::new();
        for product in &self.bid.products {
            match track.mean(product.delivery.clone()) {
                // The mean of equal prices must still equal a limit price.
                Some(mean) => drop(
                    loaded
                        .prices
                        .insert(product.delivery.start, Price((mean * 1e9).round() / 1e9)),
                ),
                None => lacking.push(product.delivery.start),
            }
        }
        let Some(&first) = lacking.first() else {
            return Ok(());
        };
        Err(Error::NotCovered {
            column: format!(
                "{} in {} of {}",
                column::price_of(self.bid.auction),
                lacking.len(),
                counted(self.bid.products.len(), "product")
            ),
            day: self.bid.day,
            remedy: format!(
                "the first is at {}. Nothing was cleared; add the prices once the auction has \
                 published them, or give the exchange's --trades{}",
                label(self.calendar.zone(), first),
                if self.bid.auction.is_intraday() {
                    ", or else --no-result"
                } else {
                    ""
                }
            ),
        })
    }

    /// The prices that belong to no site. Where only sites' files have them, those must agree.
    fn choose_track(&self, dataset: &Dataset) -> Result<Track> {
        let prices_of = |track: &Track| -> Vec<Option<f64>> {
            let products = self.bid.products.iter();
            products
                .map(|product| track.mean(product.delivery.clone()))
                .collect()
        };
        let preference = |track: &&Track| {
            (
                prices_of(track).iter().flatten().count(),
                track.site.is_none(),
            )
        };
        let Some(chosen) = dataset.tracks.iter().max_by_key(preference) else {
            return Err(dataset.missing(column::price_of(self.bid.auction)));
        };
        let chosen_prices = prices_of(chosen);
        let disagrees = |other: &&Track| {
            let mut pairs = prices_of(other).into_iter().zip(&chosen_prices);
            pairs.any(|(price, chosen)| price.is_some() && chosen.is_some() && price != *chosen)
        };
        if let Some(other) = dataset
            .tracks
            .iter()
            .find(disagrees)
            .filter(|_| chosen.site.is_some())
        {
            let problem = format!(
                "the sites' prices for {} differ, here and in {}",
                self.bid.day, chosen.file
            );
            return Err(Place::file(&other.file)
                .error(problem, "give the auction's prices in a file of their own"));
        }
        Ok(Track {
            site: None,
            ..chosen.clone()
        })
    }

    /// An hour's mean price does not tell which of its quarter hours cleared. It passes only where
    /// the products' length was merely assumed from the data's.
    fn check_resolution(&self, track: &Track, findings: &mut Findings) -> Result<()> {
        let length = self.bid.product_seconds();
        let mut of_day = track
            .readings
            .iter()
            .filter(|reading| self.bid.seconds.contains(&reading.start));
        let Some(coarse) = of_day.find(|reading| i64::from(reading.seconds) > length) else {
            return Ok(());
        };
        let problem = format!(
            "the prices are for {} minutes, but the products for {}",
            coarse.seconds / 60,
            length / 60
        );
        let is_assumed = self.bid.auction.is_intraday() || length == self.bid.step_seconds;
        if self.bid.bidding_zone.is_some() || !is_assumed {
            let remedy = "give each product's own price, or the exchange's --trades";
            return Err(track.place(coarse).error(problem, remedy));
        }
        findings.note(format!(
            "{problem}; each price is taken to hold for all the products within it"
        ));
        Ok(())
    }

    /// Intraday prices swing too widely to be judged by their history, so only this is checked.
    fn refuse_placeholders(&self, track: &Track) -> Result<()> {
        if self.request.settings.no_screening {
            return Ok(());
        }
        for product in &self.bid.products {
            let price = track.mean(product.delivery.clone());
            if let Some(price) = price.filter(|price| PLACEHOLDERS.contains(price)) {
                let problem = format!(
                    "{} at {} is {price}, which often stands for a missing price, so the day's \
                     prices are not used",
                    column::price_of(self.bid.auction),
                    label(self.calendar.zone(), product.delivery.start)
                );
                return Err(Place::file(&track.file).error(problem, REMEDY_FOR_DOUBTED_PRICE));
            }
        }
        Ok(())
    }

    /// Refuses the day's prices if screening doubts any of them, as it does a publisher's placeholders.
    fn screen(&self, dataset: &Dataset, track: &Track) -> Result<()> {
        let settings = self.request.settings.of_prices_alone();
        let request = Request {
            settings: &settings.with_data(dataset),
            loaded: None,
            ..self.request
        };
        let inputs = Inputs::load(request, &[column::DAY_AHEAD], &mut Findings::default())?;
        // A day's prices are first judged at the gate closure for the day after it.
        let next_day = shift(self.bid.day, 1);
        let mut doubts = Findings::default();
        let screened = inputs.screen_prices(next_day, next_day, false, &mut doubts);

        let panel = screened.inputs().panel();
        let kept = panel.column(column::DAY_AHEAD);
        let is_refused = |&period: &i64| {
            let seconds = panel.calendar.second(period)..panel.calendar.second(period + 1);
            kept.get(period).is_none() && track.mean(seconds).is_some()
        };
        let Some(period) = panel.calendar.day(self.bid.day).find(is_refused) else {
            return Ok(());
        };
        let doubt = doubts.as_slice().iter().find(|doubt| {
            doubt
                .periods
                .as_ref()
                .is_some_and(|periods| periods.contains(&period))
        });
        let code = doubt
            .and_then(|doubt| doubt.code)
            .map_or(String::new(), |code| format!(" (`{code}`)"));
        Err(Place::file(&track.file).error(
            format!(
                "the day-ahead price at {} cannot be right{code}, so the day's prices are not used",
                panel.calendar.label(period)
            ),
            REMEDY_FOR_DOUBTED_PRICE,
        ))
    }
}
