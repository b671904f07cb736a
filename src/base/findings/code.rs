//! Every kind of alert. docs/screening.md says what each means.

use std::fmt;

use clap::ValueEnum;

/// The kind of an alert. It displays in kebab case, such as `meter-zero`. Users' scripts match on
/// those names, so a released variant is never renamed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, ValueEnum)]
pub enum AlertCode {
    AuctionDay,
    AuctionUncleared,
    AzimuthPoleward,
    BatteryChargeStale,
    BatteryFlowsMissing,
    BatteryIdle,
    BatteryOffSchedule,
    BatteryOnMeans,
    BatteryOutOfRange,
    BidFarFromForecast,
    BidOutdated,
    BidSuperseded,
    BidsIncomplete,
    CapacityChanged,
    ControlAreaMissing,
    DayAssumed,
    DayNotNext,
    DaysSkipped,
    DaysUnsettled,
    DownloadEmpty,
    DownloadFailed,
    DownloadIncomplete,
    DownloadStale,
    EnergyUnsettled,
    FileUnread,
    ForecastFlawed,
    ForecastHole,
    ForecastImplausible,
    ForecastMissing,
    ForecastOld,
    ForecastRepeated,
    ForecastUnit,
    GatePassed,
    GivenBidsMissing,
    GivenBidsTooLarge,
    HistoryScaled,
    HistoryShifted,
    ImbalanceForbidden,
    ImbalancePricesLate,
    InvoiceDiffers,
    MarketAssumed,
    MeterLate,
    MeterLevel,
    MeterReversed,
    MeterRunningTotal,
    MeterShifted,
    MeterStuck,
    MeterUnit,
    MeterZero,
    ModelBorrowed,
    ModelFallback,
    NoTimezone,
    NominationStale,
    OrderInvalid,
    OutageAmbiguous,
    OutageUnknownSite,
    OutageWithinPeriod,
    OutputFallen,
    PeriodsUnshared,
    PositionUndeliverable,
    PriceForecastMissing,
    PriceForecastUnit,
    PriceOutOfRange,
    PricePlaceholder,
    PriceReversed,
    PriceStuck,
    PriceUnit,
    PriceZero,
    PricesChanged,
    PricesLate,
    PricesMissing,
    PublishedLate,
    QuantilesCrossed,
    QuantilesMissing,
    ReserveUnheld,
    ScheduleIncomplete,
    ScheduleUncleared,
    SettlementEstimated,
    SiteMissing,
    SiteNew,
    SiteUnrecorded,
    SpreadFallback,
    SteeringChargeUnknown,
    SteeringDataUnusable,
    SteeringHistoryShort,
    SteeringPositionUncertain,
    SteeringPricesImplausible,
    SteeringPricesStale,
    StepTooLong,
    StopsUnread,
    TermsChanged,
    TimingUnknown,
    TradesDiffer,
    TradesPreliminary,
    VendorMissing,
    VendorRefused,
    WeatherMissing,
    WeatherRefused,
    WeatherUnseen,
}

impl fmt::Display for AlertCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_possible_value()
            .map_or(Ok(()), |value| f.write_str(value.get_name()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_code_is_documented_under_its_name() {
        let page = include_str!("../../../docs/screening.md");
        let is_documented = |code: &&AlertCode| page.contains(&format!("`{code}`"));
        let undocumented: Vec<_> = AlertCode::value_variants()
            .iter()
            .filter(|code| !is_documented(code))
            .collect();
        assert!(undocumented.is_empty(), "{undocumented:?}");
    }
}
