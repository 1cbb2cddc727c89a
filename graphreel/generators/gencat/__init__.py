"""GenCAT: an attributed graph whose classes have given preferences for one another."""
