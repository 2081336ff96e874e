// Package browser tests the page in headless Chromium, against the real binary.
// It is a module of its own so that the product does not depend on the browser's driver.
package browser
