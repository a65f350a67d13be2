"""The models in the form in which they follow an animal's own history."""
