"""One real anchor: its own readings go in, frames go to and fro over UDP, and fixes come out."""
