"""The one stage that looks for signs that a fit's assumptions fail. Start at `stage.py`."""
