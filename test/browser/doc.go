// Package browser tests the page in Chromium, Firefox and WebKit, against the real binary.
// It is a module of its own so that the product does not depend on the browsers' drivers.
//
// A tab is Chromium's alone, and can emulate a phone or save a download. A window does less, and is alike in all three.
// Firefox and WebKit are driven by hand, since each takes a handful of commands and no one library speaks to both.
package browser
