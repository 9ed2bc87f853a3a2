"""The Streamlit pages. They read the store and keep no state that matters."""
