"""The app: pages in the user's own browser, which edit a study file and run the command on it."""

STATE = ".app"
"""The folder of the app's own records. It also marks a study as the app's own, which it may rewrite."""
