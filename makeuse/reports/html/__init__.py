"""The reports of a build, a refusal and an impact, each as one HTML file."""
