"""Publishers' series and banks' filings, made into loss rates, proxies and indicators."""
