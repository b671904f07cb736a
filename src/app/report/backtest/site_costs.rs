//! Each site's imbalance cost under the leading strategy, from which a desk can quote a fee.

use super::accounts::Accounts;
use crate::app::report::render::Format::{Fixed, Sized, Text};
use crate::app::report::render::{Document, Listing, Section};
use crate::base::table::{Builder, Table};
use crate::data::series::Panel;
use crate::trading::backtest::{ImbalanceCost, PartyCosts, party_costs};
use crate::trading::shares::Party;

struct Row<'a> {
    site: Option<&'a str>,
    owner: Option<&'a str>,
    costs: PartyCosts,
}

/// A row for each site, and one for a battery that they share. Empty if nothing was settled.
pub fn table(accounts: &Accounts, panel: &Panel) -> Table {
    let mut rows = Vec::new();
    if let Some(lead) = accounts.lead() {
        let run = &accounts.backtest.runs[accounts.unsteered(lead).name.index];
        for costs in party_costs(&accounts.backtest, run) {
            let site = match costs.party {
                Party::Site(id) => Some(id.0),
                Party::Battery(_) => None,
            };
            rows.push(Row {
                site: site.map(|index| panel.sites[index].name.as_str()),
                owner: site.and_then(|index| run.portfolio.sites[index].owner.as_deref()),
                costs,
            });
        }
    }
    let table = Table::of(&rows)
        .text("label", |row| row.site.unwrap_or("shared battery"))
        .optional_text("site", |row| row.site)
        .optional_text("owner", |row| row.owner)
        .number("produced_mwh", |row| row.costs.produced);
    let table = with_cost(table, "imbalance_cost", |costs| &costs.in_portfolio);
    with_cost(table, "alone_cost", |costs| &costs.alone).finish()
}

/// Adds the columns of one cost. Their names start with `name`.
fn with_cost<'a, 'b>(
    table: Builder<'a, Row<'b>>,
    name: &str,
    cost: fn(&PartyCosts) -> &ImbalanceCost,
) -> Builder<'a, Row<'b>> {
    let worst = |row: &Row| cost(&row.costs).worst_month;
    table
        .number(name, |row| cost(&row.costs).total)
        .number(&format!("{name}_per_mwh"), |row| {
            Some(cost(&row.costs).per_mwh.0).filter(|cost| cost.is_finite())
        })
        .interval(&format!("{name}_interval"), |row| cost(&row.costs).interval)
        .optional_text(&format!("{name}_worst_month"), |row| {
            Some(worst(row)?.0.strftime("%Y-%m"))
        })
        .number(&format!("{name}_worst_per_mwh"), |row| Some(worst(row)?.1))
}

pub fn describe(document: &mut Document, accounts: &Accounts, table: &Table) {
    let Some(lead) = accounts.lead() else {
        return;
    };
    let currency = &accounts.backtest.rules.currency;
    let cost = currency.label("Cost");
    let columns = [
        ("Site", "label", Text),
        ("MWh", "produced_mwh", Sized),
        (cost.as_str(), "imbalance_cost", Sized),
        ("Per MWh", "imbalance_cost_per_mwh", Fixed(2)),
        ("95% interval", "imbalance_cost_interval", Fixed(2)),
        ("Worst month", "imbalance_cost_worst_month", Text),
        ("Then", "imbalance_cost_worst_per_mwh", Fixed(2)),
        ("Alone", "alone_cost_per_mwh", Fixed(2)),
        ("Its interval", "alone_cost_interval", Fixed(2)),
        ("Its worst", "alone_cost_worst_per_mwh", Fixed(2)),
    ];
    let note = format!(
        "What each site's imbalance lost against the day-ahead price under {}, with its part of any monthly \
         charge, per MWh that it produced. Alone, the same sales are settled by themselves. Under a single \
         imbalance price that costs the same.",
        lead.name.label
    );
    let section = Section::new("Imbalance cost by site", note);
    let listing = Listing::new(table, "/site_costs", &columns);
    document.sections.push(if table.len() > 1 {
        section.key_table(listing)
    } else {
        section.table(listing).folded()
    });
}
