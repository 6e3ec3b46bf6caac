/** @import { Hass, TextKey, Texts } from "./types.js" */
import de from "./languages/de.js";
import en from "./languages/en.js";
import fr from "./languages/fr.js";
import nl from "./languages/nl.js";

/** @type {Record<string, Texts>} */
const LANGUAGES = { de, en, fr, nl };
/** The choices in a user's profile, by a locale that writes so. @type {Record<string, string>} */
const NUMBER_FORMATS = {
  comma_decimal: "en-US",
  decimal_comma: "de",
  space_comma: "fr",
  quote_decimal: "de-CH",
  none: "en-US",
};
const UNKNOWN = "–";
/** @type {Intl.DateTimeFormatOptions} */
const CLOCK = { hour: "numeric", minute: "2-digit" };

/** @param {string} language */
export const textsIn = (language) => LANGUAGES[language.split("-")[0]] ?? en;

/**
 * Takes a comma or a point as the decimal mark. Anything else is NaN.
 * @param {string} text
 */
export const parseNumber = (text) => (/^\s*-?\d*[.,]?\d+\s*$/.test(text) ? Number(text.replace(",", ".")) : Number.NaN);

/**
 * Words and numbers as this user has chosen to see them, and times by the clock of the house.
 * @param {Hass} hass
 */
export function speaker(hass) {
  const { language, time_format: clock, number_format: numbers } = hass.locale;
  const { time_zone: timeZone, currency } = hass.config;
  const texts = textsIn(language);
  const numberLocale = numbers === "system" ? undefined : (NUMBER_FORMATS[numbers] ?? language);
  const hourCycle = clock === "12" ? "h12" : clock === "24" ? "h23" : undefined;

  /** @type {(value: number, options?: Intl.NumberFormatOptions) => string} */
  const number = (value, options) =>
    value.toLocaleString(numberLocale, { maximumFractionDigits: 1, signDisplay: "negative", ...options });
  /** @type {(value: number | string, options: Intl.DateTimeFormatOptions) => string} */
  const date = (value, options) =>
    new Date(typeof value === "number" ? value * 1000 : value).toLocaleString(language, {
      timeZone,
      hourCycle,
      ...options,
    });
  /** @type {(value: number | null | undefined, unit: string) => string} */
  const amount = (value, unit) => (value == null ? UNKNOWN : `${number(value)}\u00a0${unit}`);
  /** @type {(value: number | null | undefined, code?: string | null, digits?: number) => string} */
  const money = (value, code, digits = 2) =>
    value == null
      ? UNKNOWN
      : number(value, {
          style: "currency",
          currency: code ?? currency,
          minimumFractionDigits: 2,
          maximumFractionDigits: digits,
        });
  /** @param {number | string} value */
  const isoDay = (value) =>
    new Date(typeof value === "number" ? value * 1000 : value).toLocaleDateString("sv", { timeZone });

  return {
    timeZone,
    decimalMark: number(0.5).includes(",") ? "," : ".",
    priceUnit: `${money(0).replace(/[\d\s.,]/g, "")}/kWh`,
    number,
    amount,
    money,
    isoDay,
    /** @type {(key: TextKey, figures?: object) => string} */
    text: (key, figures = {}) => texts[key].replace(/{(\w+)}/g, (_, name) => Reflect.get(figures, name)),
    /** As it is typed into a field. @param {number} value */
    plain: (value) =>
      number(value, { maximumFractionDigits: 4, useGrouping: false, numberingSystem: "latn" }).replace("\u2212", "-"),
    /** @param {number | null | undefined} watts */
    power: (watts) =>
      watts == null || Math.abs(watts) < 999.5
        ? amount(watts && Math.round(watts), "W")
        : `${number(watts / 1000, { minimumFractionDigits: 1 })}\u00a0kW`,
    /** @param {number | null | undefined} value */
    percent: (value) => amount(value && Math.round(value), "%"),
    /** @param {number | null | undefined} value */
    price: (value) => (value == null ? UNKNOWN : `${money(value, currency, 3)}/kWh`),
    /** @param {number} seconds */
    duration: (seconds) => {
      const minutes = Math.ceil(seconds / 60);
      const hours = Math.floor(minutes / 60);
      return [hours && amount(hours, "h"), (minutes % 60 || !hours) && amount(minutes % 60, "min")]
        .filter(Boolean)
        .join(" ");
    },
    // A moment is a number of seconds, or a text in ISO format.
    /** @param {number | string} value */
    time: (value) => date(value, CLOCK),
    /** @param {number | string} value */
    day: (value) => date(value, { weekday: "short" }),
    /** @param {number | string} value */
    dayAndTime: (value) => date(value, { weekday: "short", ...CLOCK }),
    /** @param {number | string} value */
    dateAndTime: (value) => date(value, { day: "numeric", month: "short", ...CLOCK }),
    /** @param {number} value */
    month: (value) => date(value, { month: "long", year: "numeric" }),
    /** As a time field takes it. @param {number | string} value */
    isoTime: (value) =>
      new Date(typeof value === "number" ? value * 1000 : value).toLocaleTimeString("sv", {
        timeZone,
        timeStyle: "short",
      }),
    /** @param {string} day as YYYY-MM-DD */
    calendarDay: (day) => date(`${day}T12:00Z`, { weekday: "long", day: "numeric", month: "short", timeZone: "UTC" }),
    // 1 January 2024 was a Monday.
    /** @param {number} index */
    weekday: (index) => date(Date.UTC(2024, 0, 1 + index, 12) / 1000, { weekday: "short", timeZone: "UTC" }),
  };
}
