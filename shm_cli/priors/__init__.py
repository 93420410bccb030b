"""What is believed of a picture and of its spikes before the readings are seen."""
