//! Nord Pool's files.

use crate::data::input::tests::{read, refusal};

#[test]
fn nord_pools_yearly_table() {
    let text = b"Elspot Prices in EUR/MWh;;;\n;Hours;SYS;Troms\xf8\n28-03-2021;02\xa0-\xa003;;\n31-10-2021;02\xa0-\xa003;1,5;2,5\n31-10-2021;02\xa0-\xa003;3,5;4,5\n31-10-2021;23\xa0-\xa000;5;6\n";
    assert_eq!(
        read(text, "day_ahead_price", |settings| settings.area =
            Some("Tromsø".into())),
        "10-31 00:00/60=2.5 10-31 01:00/60=4.5 10-31 22:00/60=6"
    );
    assert!(refusal(text).ends_with("--area: SYS, Tromsø"));
}

#[test]
fn nord_pools_areas_may_stand_above_their_columns() {
    let text = "Delivery Start (CET);Delivery End (CET);DK1;;DK2;\n\
                ;;Up Price (EUR);Imbalance Price (EUR);Up Price (EUR);Imbalance Price (EUR)\n\
                13.01.2025 00:00:00;13.01.2025 01:00:00;1;2;3;4\n";
    assert_eq!(
        read(text, "imbalance_price", |settings| settings.area =
            Some("DK2".into())),
        "01-12 23:00/60=4"
    );
    assert!(refusal(text).ends_with("--area: DK1, DK2"));
}
