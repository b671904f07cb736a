//! What a report must say about the market's rules and the strategies that run under them.

use jiff::civil::Date;

use crate::app::settings::Settings;
use crate::base::calendar::Calendar;
use crate::base::findings::{AlertCode, Finding};
use crate::base::text::{distinct, listed};
use crate::market::ImbalanceRule;
use crate::trading::backtest::Desk;
use crate::trading::policy::Role;

pub fn findings(settings: &Settings, desk: &Desk) -> Vec<Finding> {
    let mut findings = Vec::new();
    let greek_charge = desk.rules().greek;
    if greek_charge.is_some_and(|charge| charge.net_rate.is_none()) {
        let message = "the Greek charge leaves out its test on the month's net deviation, since no \
                       rate is given for it; give `net-rate` in the [greek] table";
        findings.push(Finding::note(message));
    }
    findings.extend(on_deliberate_imbalance(settings, desk));
    findings
}

/// Warns if a chosen strategy causes an imbalance on purpose, where the market may not allow that.
fn on_deliberate_imbalance(settings: &Settings, desk: &Desk) -> Option<Finding> {
    let asked_for = desk
        .policies
        .iter()
        .filter(|policy| matches!(policy.role, Role::Listed | Role::Swept(_)))
        .map(|policy| policy.strategy);
    let deliberate = distinct(asked_for.filter(|strategy| strategy.always_causes_imbalance()));
    if deliberate.is_empty() {
        return None;
    }
    let names = listed(deliberate.iter().map(|strategy| format!("`{strategy}`")), 3);
    let seen = format!("the bids of {names} cause an imbalance on purpose");
    let zone = settings.zone().map(|zone| zone.name);
    let remark = match desk.rules().imbalance_rule {
        ImbalanceRule::Allowed => return None,
        ImbalanceRule::Penalised if desk.rules().greek.is_some() => return None,
        ImbalanceRule::Forbidden => {
            let forbidder = zone
                .filter(|_| settings.deliberate_imbalance.is_none())
                .unwrap_or("--deliberate-imbalance");
            let message = format!(
                "{seen}, which {forbidder} forbids; bid with `optimal` or `point`, or give \
                 --deliberate-imbalance allowed if your contract permits it"
            );
            return Some(Finding::alert(AlertCode::ImbalanceForbidden, message));
        }
        ImbalanceRule::PlanForBalance => format!("{} has a duty to plan for balance", zone?),
        ImbalanceRule::Penalised => format!(
            "{} charges for that by the month, which --greek-charge counts",
            zone?
        ),
        ImbalanceRule::Unknown => format!("whether {} allows that is not known", zone?),
    };
    Some(Finding::note(format!("{seen}, and {remark}")))
}

/// An alert if a battery is planned on periods that are longer than the products of the day `last`.
pub fn battery_on_means(settings: &Settings, calendar: &Calendar, last: Date) -> Option<Finding> {
    let step = calendar.step_minutes();
    let product = settings.auction_terms().products.minutes_on(last, calendar);
    let remedy = match (settings.step, &settings.fitted) {
        (Some(_), _) => "leave out --step".into(),
        (None, Some(_)) => format!("fit the model again with --step {product}"),
        (None, None) => format!("give --step {product}"),
    };
    let message = format!(
        "the products last {product} minutes, but the battery is planned on the mean prices of \
         {step} minutes, and earns less; {remedy}"
    );
    (settings.has_battery() && product < step)
        .then(|| Finding::alert(AlertCode::BatteryOnMeans, message))
}
