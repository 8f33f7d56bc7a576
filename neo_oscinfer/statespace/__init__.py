"""The state-space model, the engines that give its likelihood, and the fit."""
