"""Why a channel can or cannot be used."""
