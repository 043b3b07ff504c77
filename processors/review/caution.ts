/** It goes with every list and summary, since those get passed on to people who have not read the docs. */
export const CAUTION =
  'A disagreement is a reason to look, not a finding against anyone. The model may be the one that is wrong, and some kinds of report are harder to read than others.'
