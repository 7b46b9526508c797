"""Mesa agents, their strategies, and their own profit maximisation."""

import warnings

# Importing Mesa in a notebook warns about a progress bar that is never used here.
warnings.filterwarnings("ignore", "IProgress not found")
