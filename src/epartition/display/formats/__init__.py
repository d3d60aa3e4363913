"""The formats. Whatever a label holds, each of them shows it as plain text."""
