"""The causes of error, and the constants that size them. docs/intervals.md says which data set each."""

AGE, SAMPLING, HIDDEN, BALANCING = "age", "sampling", "hidden", "balancing"
REGIONAL_PATTERN, REGIONAL_TRADE, RESIDUAL = "regional_pattern", "regional_trade", "residual"
BACKTEST = "backtest"
NO_KNOWN_ERROR = "no known error"

# Nine in ten normal errors lie within so many deviations.
Z90 = 1.645
# Cells drift together and with heavy tails, so the deviations that age gives are widened by this factor.
AGE_WIDENING = 1.38
# No cell's deviation is more than this share of it.
WIDEST = 1.5 / Z90 * AGE_WIDENING
SLOWEST_DRIFT = 0.8
# The usual gap, after one year, between an industry's growth and the economy's.
YEARLY_SPREAD = 0.03
ASSUMED_AGE, OLDEST = 5, 25
# The share of an imputed figure, or of an estimate without a standard error, that is taken for its deviation.
IMPUTED = 0.3
# A hidden cell x that no reference has may hold much of what its lines hide, H. Its variance is k x H.
# Finer tables are lumpier: k is (industries / 200)^1.5, within these limits.
LUMPY_INDUSTRIES, LUMPINESS = 200, (0.2, 3.0)
# A region's purchases differ from the nation's as if they were so many years apart.
REGIONAL_AGE = 10.0
# The deviation of what a region of a tenth of the nation buys from itself, as a share of that. It grows as the
# region's share to the power of minus TRADE_GROWTH. TRADE_CORRELATION is the part of it that commodities share.
TRADE_ERROR, TRADE_GROWTH, TRADE_CORRELATION = 0.35, 0.1, 0.3
