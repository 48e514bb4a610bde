"""A guest that speaks OpenADR 3.1. We are its server, the VTN: prices go out as events, and reports come back."""
