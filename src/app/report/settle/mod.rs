//! The report of `settle`.

mod owners;
mod page;
mod results;
mod tables;

use super::content::Content;
use super::render::File;
use crate::app::statements::{DaySettlement, InvoiceCheck, PromiseScore};
use crate::base::calendar::Calendar;
use crate::base::table::{LongTable, Summary, Table};
pub use results::SettleReport;
use tables::{Tables, in_cents};

impl SettleReport<'_> {
    pub fn content(self) -> Content {
        let tables = Tables {
            lines: tables::statement(&self.statement.lines),
            owners: owners::table(&self.statement),
            line_changes: tables::line_changes(&self.changes.changes),
            site_scores: tables::site_scores(&self.scores),
        };
        Content {
            document: page::document(&self, &tables),
            files: self.files(&tables),
            summary: self.summary(tables),
        }
    }

    fn files(&self, tables: &Tables) -> Vec<File> {
        let mut files = vec![
            File::whole("statement", tables.lines.clone()),
            File::whole("days", tables::days(&self.statuses, &self.days)),
            File::whole("changes", tables::changes(&self.changes.changes)),
            File::whole("scores", tables::weekly_scores(&self.scores)),
            self.file_by_day("settlement", tables::periods),
        ];
        if self.is_per_site {
            files.push(self.file_by_day("site-settlement", tables::site_periods));
        }
        if let Some(invoice) = &self.invoice {
            let differences = tables::differences(self.calendar, &invoice.differences);
            files.push(File::whole("differences", differences));
        }
        files.extend(owners::pages(self));
        files
    }

    fn file_by_day(
        &self,
        name: &'static str,
        table: fn(&Calendar, &DaySettlement) -> Table,
    ) -> File {
        let calendar = self.calendar.clone();
        let days = self.days.clone();
        File::table(
            name,
            LongTable::new(days.len(), move |day| table(&calendar, &days[day])),
        )
    }

    fn summary(&self, tables: Tables) -> Summary {
        let total = self.statement.total();
        let portfolio = Summary::default()
            .figure("produced_mwh", total.produced)
            .figure("delivered_mwh", total.delivered)
            .figure("sold_mwh", total.sold)
            .figure("estimated_mwh", total.estimates.energy)
            .figure("day_ahead_revenue", in_cents(total.day_ahead))
            .figure("intraday_revenue", in_cents(total.intraday))
            .figure("balancing_revenue", in_cents(total.balancing))
            .figure("subsidy", in_cents(total.subsidy))
            .figure("charge", in_cents(total.charge))
            .figure("marginal_cost", in_cents(total.marginal_cost))
            .figure("battery_wear", in_cents(total.wear))
            .figure("net_before_fees", in_cents(total.net() + total.fee))
            .figure("imbalance_cost", in_cents(total.imbalance_cost));
        let desk = Summary::default()
            .figure("fees", in_cents(total.fee))
            .figure("assets_net", in_cents(self.statement.total_of(None).net()))
            .figure("profit", in_cents(self.statement.desk_profit()))
            .figure("due_to_owners", in_cents(self.payouts()));
        Summary::default()
            .figure("from", self.first)
            .figure("to", self.last)
            .figure("market", self.rules.market)
            .figure("settled_days", self.days.len())
            .figure("days_settled_before", self.changes.days_settled_before)
            .figure("status", self.status())
            .group("portfolio", Some(portfolio))
            .group("desk", Some(desk))
            .table("sites", tables.lines)
            .table("owners", tables.owners)
            .table("site_changes", tables.line_changes)
            .table("site_scores", tables.site_scores)
            .group(
                "promises",
                PromiseScore::new(&self.days).as_ref().map(promise_summary),
            )
            .group("invoice", self.invoice.as_ref().map(invoice_summary))
    }
}

fn promise_summary(score: &PromiseScore) -> Summary {
    Summary::default()
        .figure("promised_days", score.days)
        .figure("expected_net", score.expected_net)
        .figure("earned_net", score.earned_net)
        .figure("net_coverage_percent", 100.0 * score.coverage)
        .figure("expected_imbalance_cost", score.expected_imbalance_cost)
        .figure("realised_imbalance_cost", score.imbalance_cost)
        .figure("var_breach_percent", 100.0 * score.var_breaches)
}

fn invoice_summary(check: &InvoiceCheck) -> Summary {
    Summary::default()
        .figure("compared_rows", check.compared_rows)
        .figure("other_rows", check.other_rows)
        .figure("amount", in_cents(check.invoiced))
        .figure("differences", check.differences.len())
        .figure("difference", in_cents(check.excess()))
}
