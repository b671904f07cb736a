//! Sets up steering on screened prices, and says what the zone's rule means for it.

use jiff::civil::Date;

use super::inputs::Inputs;
use crate::app::settings::Settings;
use crate::base::findings::{AlertCode, Finding};
use crate::data::series::View;
use crate::market::{ImbalanceRule, Rules};
use crate::trading::policy::{Steering, SteeringSettings};

impl Inputs<'_> {
    /// Steering for the days from `first` on, up to the period that starts at the Unix second `until`.
    pub fn steering(
        &self,
        steering: SteeringSettings,
        rules: &Rules,
        first: Date,
        until: i64,
    ) -> Steering {
        let timetable = self.settings.timetable().for_steering(steering.delays);
        let view = View::at(
            &self.panel,
            timetable,
            self.panel.calendar.date_at(until),
            until,
        );
        Steering::new(steering, rules, &view, timetable, first)
    }
}

/// What a user must know of the rule on deliberate imbalance. There is nothing to say where it is allowed.
pub fn on_lawfulness(
    settings: &Settings,
    rules: &Rules,
    steering: &SteeringSettings,
) -> Option<Finding> {
    let zone = settings.zone().map(|zone| zone.name);
    let ruler = zone
        .filter(|_| settings.deliberate_imbalance.is_none())
        .unwrap_or("--deliberate-imbalance");
    let remedy =
        "check your balancing contract, and give --deliberate-imbalance allowed or forbidden";
    let message = match rules.imbalance_rule {
        ImbalanceRule::Forbidden if steering.only_reduces_imbalance => {
            format!("{ruler} forbids deliberate imbalance, so steering only cuts the portfolio's own surplus")
        }
        _ if steering.only_reduces_imbalance => {
            "imbalance is charged for by the month here, so steering only cuts the portfolio's own surplus".into()
        }
        ImbalanceRule::Forbidden => {
            let message = format!(
                "steering causes an imbalance on purpose, which {ruler} forbids, so its gain cannot lawfully be had; \
                 `jacobid steer` would only cut the portfolio's own surplus, whose gain is given too"
            );
            return Some(Finding::alert(AlertCode::ImbalanceForbidden, message));
        }
        ImbalanceRule::Allowed | ImbalanceRule::Penalised => return None,
        ImbalanceRule::PlanForBalance => format!(
            "steering causes an imbalance on purpose. {ruler} has a duty to plan for balance, and whether it \
             tolerates this is not known; {remedy}"
        ),
        ImbalanceRule::Unknown => format!(
            "steering causes an imbalance on purpose, and whether {} allows that is not known; {remedy}",
            zone.unwrap_or("your market")
        ),
    };
    Some(Finding::note(message))
}
