"""From a study to the arrays that the kernels read: fixed ones once, sampled ones for each draw."""
