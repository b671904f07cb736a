//! Elexon's files.

use crate::data::input::tests::{read, refusal};

#[test]
fn elexon_is_read_as_it_describes_itself() {
    let index = "startTime,dataProvider,settlementDate,settlementPeriod,price\n2025-01-01T00:00Z,APXMIDP,2025-01-01,1,70\n";
    assert!(refusal(index).contains("within-day"));
    let metered = "dataset,psrType,bmUnit,settlementDate,settlementPeriod,halfHourEndTime,quantity\n\
                   B1610,Generation,T_X,2025-08-01,3,2025-08-01T00:30:00,4\nB1610,Generation,T_X,2025-08-01,4,2025-08-01T01:00:00,5\n";
    assert_eq!(
        read(metered, "actual_mw", |_| {}),
        "08-01 00:00/30=8 08-01 00:30/30=10"
    );
    let cut: String = (5..=48)
        .map(|period| format!("2025-10-26,{period},{period},{period}\n"))
        .collect();
    let long_day = format!("SettlementDate,SettlementPeriod,SystemSellPrice,SystemBuyPrice\n{cut}");
    assert!(read(long_day, "imbalance_price", |_| {}).starts_with("10-26 01:00/30=5 "));
}
