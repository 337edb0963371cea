"""Power along a span: Raman transfer, pumps and their noise."""
