"""The app: pages in the user's own browser, which edit a study file and run the command on it."""
