//! A curve order for Nord Pool's Auction API, named after a saved reply of `GET /auctions/{id}`.

use jiff::Timestamp;
use serde::Deserialize;
use serde_json::{Value, json};

use super::book::{OrderBook, PriceRange, volume_at};
use crate::base::error::{Error, Place, Result};
use crate::base::text::{self, listed};
use crate::base::units::Price;
use crate::market::order::Order;

#[derive(Deserialize)]
pub struct SavedAuction {
    #[serde(skip)]
    file: String,
    id: String,
    currencies: Vec<Currency>,
    contracts: Contracts,
    #[serde(default)]
    portfolios: Vec<Portfolio>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Currency {
    currency_code: String,
    min_price: f64,
    max_price: f64,
}

/// Nord Pool has published both forms.
#[derive(Deserialize)]
#[serde(
    untagged,
    expecting = "contracts with an id, a deliveryStart and a deliveryEnd"
)]
enum Contracts {
    ByArea(Vec<AreaContracts>),
    Shared(Vec<Contract>),
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct AreaContracts {
    area_code: String,
    contracts: Vec<Contract>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Contract {
    id: String,
    delivery_start: Timestamp,
    delivery_end: Timestamp,
}

#[derive(Deserialize)]
struct Portfolio {
    name: String,
    currency: Option<String>,
}

impl SavedAuction {
    pub fn parse(file: &str, bytes: &[u8]) -> Result<Self> {
        let auction: Self = serde_json::from_str(&text::decode(bytes).0).map_err(|error| {
            Place::file(file).error(
                format!("not an auction ({error})"),
                "save the reply of GET /auctions/{id} again",
            )
        })?;
        Ok(Self {
            file: file.into(),
            ..auction
        })
    }

    /// The auction's own word on its floor and cap.
    pub fn range(&self, currency: &str, tick: f64) -> Result<PriceRange> {
        match self
            .currencies
            .iter()
            .find(|entry| entry.currency_code == currency)
        {
            Some(entry) if entry.min_price < entry.max_price => Ok(PriceRange {
                floor: Price(entry.min_price),
                cap: Price(entry.max_price),
                tick,
            }),
            _ => {
                let others = listed(self.currencies.iter().map(|entry| &entry.currency_code), 8);
                Err(self.error(
                    format!("no price range in {currency}"),
                    format!("choose with --currency: {others}"),
                ))
            }
        }
    }

    /// A portfolio's prices are read in its own currency, whatever was meant.
    pub fn check_portfolio(&self, name: &str, currency: &str) -> Result<()> {
        match self
            .portfolios
            .iter()
            .find(|portfolio| portfolio.name == name)
        {
            None if !self.portfolios.is_empty() => {
                let names = listed(self.portfolios.iter().map(|portfolio| &portfolio.name), 8);
                Err(self.error(
                    format!("no portfolio `{name}`"),
                    format!("choose with --portfolio: {names}"),
                ))
            }
            Some(Portfolio {
                currency: Some(traded),
                ..
            }) if traded != currency => Err(self.error(
                format!("portfolio `{name}` trades in {traded}, but the bids are in {currency}"),
                "give prices and costs in its currency; nothing is converted",
            )),
            _ => Ok(()),
        }
    }

    /// The body of `POST /curveorders`.
    pub fn curve_order(
        &self,
        book: &OrderBook,
        range: PriceRange,
        portfolio: &str,
        area: &str,
    ) -> Result<String> {
        let contracts = self.contracts(area)?;
        let prices = book.prices(range);
        let mut curves = Vec::new();
        for curve in &book.curves {
            // Selling is negative.
            let points: Vec<Value> = prices
                .iter()
                .map(
                    |&price| json!({ "price": price.0, "volume": 0.0 - volume_at(curve, price).0 }),
                )
                .collect();
            curves.push(json!({ "contractId": self.contract_id(contracts, book, curve)?, "curvePoints": points }));
        }
        let order = json!({ "auctionId": self.id, "portfolio": portfolio, "areaCode": area, "comment": null, "curves": curves });
        Ok(format!("{order:#}\n"))
    }

    fn contracts(&self, area: &str) -> Result<&[Contract]> {
        match &self.contracts {
            Contracts::Shared(contracts) => Ok(contracts),
            Contracts::ByArea(areas) => areas
                .iter()
                .find(|entry| entry.area_code == area)
                .map(|entry| &entry.contracts[..])
                .ok_or_else(|| {
                    let codes = listed(areas.iter().map(|entry| &entry.area_code), 40);
                    self.error(
                        format!("no contracts for area `{area}`"),
                        format!("choose with --order-area: {codes}"),
                    )
                }),
        }
    }

    /// Contracts are matched by their times, since names follow no published rule.
    fn contract_id<'a>(
        &self,
        contracts: &'a [Contract],
        book: &OrderBook,
        curve: &Order,
    ) -> Result<&'a str> {
        let mut matching = contracts.iter().filter(|contract| {
            (contract.delivery_start.as_second()..contract.delivery_end.as_second())
                == curve.delivery
        });
        let found = match (matching.next(), matching.next()) {
            (Some(only), None) => return Ok(&only.id),
            (None, _) => "no contract",
            (Some(_), Some(_)) => "several contracts",
        };
        let problem = format!(
            "has {found} in {}; save that day's auction, and check --product-minutes",
            self.file
        );
        Err(book.refusal(curve.delivery.start, &problem))
    }

    fn error(&self, problem: String, remedy: impl Into<String>) -> Error {
        Place::file(&self.file).error(problem, remedy)
    }
}
