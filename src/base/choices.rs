//! The enums for settings that take one of a few fixed words, such as `--market single`.

/// Defines an enum that is parsed, serialised and displayed by its variants' kebab-case names.
macro_rules! choice {
    ($(#[$meta:meta])* $name:ident { $($variants:tt)* }) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum, serde::Serialize, serde::Deserialize)]
        #[serde(rename_all = "kebab-case")]
        #[non_exhaustive]
        $(#[$meta])*
        pub enum $name { $($variants)* }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                clap::ValueEnum::to_possible_value(self).map_or(Ok(()), |value| f.write_str(value.get_name()))
            }
        }
    };
}
pub(crate) use choice;

choice!(
    /// Where `settle` takes each site's owner, fee, subsidy and marginal cost from.
    SettlementTerms {
        /// The record, as they were at each day's bid.
        Bid,
        /// The settings, as a correction of those.
        Current,
    }
);

choice!(
    /// What a site is made of.
    Technology {
        /// Photovoltaic: nothing at night.
        Solar,
        /// Onshore or offshore wind.
        Wind,
        /// Both, behind one meter.
        Mixed,
    }
);

choice!(
    /// How imbalances are priced.
    Market {
        /// One price for surplus and shortfall.
        Single,
        /// A down price for surplus, an up price for shortfall.
        Dual,
    }
);

choice!(
    /// Whether a seller may cause an imbalance on purpose.
    DeliberateImbalance {
        /// Bids may lean on the expected imbalance price.
        Allowed,
        /// Bids may not bet on the imbalance price.
        Forbidden,
    }
);

choice!(
    /// The likelihood that a diffusion is fitted by.
    Likelihood {
        /// Each day is one Gaussian vector, with measurement noise.
        Gaussian,
        /// Each step is a Beta with the diffusion's exact moments.
        Beta,
    }
);

choice!(
    /// What the optimiser's risk is measured on.
    RiskBasis {
        /// Profit against selling the actual output day-ahead.
        Imbalance,
        /// The day's whole profit.
        Total,
    }
);

choice!(
    /// The parameter that a frontier is traced over.
    Sweep {
        /// The `band` of the `quantile` strategy, a.
        Band,
        /// The `risk-weight` of the `optimal` strategy, w.
        RiskWeight,
        /// The battery's power and energy, from a quarter to four times.
        BatterySize,
    }
);

choice!(
    /// The unit of a file's power columns.
    Unit {
        /// Mean power in kilowatts.
        Kw,
        /// Mean power in megawatts.
        Mw,
        /// Energy per period in kilowatt-hours.
        Kwh,
        /// Energy per period in megawatt-hours.
        Mwh,
        /// Mean power in watts.
        W,
        /// Energy per period in watt-hours.
        Wh,
    }
);

choice!(
    /// Which end of its period a row's time marks.
    Label {
        /// The period's start.
        Start,
        /// The period's end.
        End,
    }
);

choice!(
    /// How to read a date such as 01/02/2024.
    DateOrder {
        /// As 1 February.
        DayFirst,
        /// As 2 January.
        MonthFirst,
    }
);

choice!(
    /// A file's decimal mark.
    Decimal {
        /// As in 1,234.5.
        Point,
        /// As in 1.234,5.
        Comma,
    }
);

choice!(
    /// How `bids.csv` is written.
    BidsFormat {
        /// RFC 3339 times, commas and decimal points.
        Standard,
        /// Local times, semicolons and decimal commas.
        Local,
    }
);

choice!(
    /// A form in which `bid` also writes its bids.
    OrderForm {
        /// `curve.csv`: the power sold in each product at each price.
        Curve,
        /// `nord-pool-order.json`: a curve order for Nord Pool's Auction API.
        NordPool,
        /// `schedule.xml`: an ESS schedule document, for nominations.
        Ess,
    }
);

choice!(
    /// What to do where files give different values for one period.
    #[derive(Default)]
    Overlap {
        /// Stop, and name both places.
        #[default]
        Refuse,
        /// The later file wins: by the order given, and within a folder by name.
        Last,
    }
);
