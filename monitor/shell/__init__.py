"""All that touches Streamlit: navigation, refreshing, dialogs. The pages know nothing of it."""
