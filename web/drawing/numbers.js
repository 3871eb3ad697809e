// How numbers are written.
'use strict';

const WHOLE = new Intl.NumberFormat('en', {maximumFractionDigits: 0});
const SHORT = new Intl.NumberFormat('en', {maximumSignificantDigits: 3});
const COMPACT = new Intl.NumberFormat('en', {maximumSignificantDigits: 3, notation: 'compact'});

/** @param {number} share */
function percent(share) { return `${SHORT.format(share * 100)}%`; }

/** @param {number} bytes */
function inBytes(bytes) {
  const units = ['B', 'kB', 'MB', 'GB', 'TB', 'PB'];
  const power = Math.min(Math.floor(Math.log10(Math.max(bytes, 1)) / 3), units.length - 1);
  return `${SHORT.format(bytes / 1000 ** power)} ${units[power]}`;
}
