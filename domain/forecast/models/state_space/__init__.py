"""Dynamic linear models, fitted by the Kalman filter."""
