"""Questions about more than one analysis, each built on the steps of `infer`."""
