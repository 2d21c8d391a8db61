"""The words that tables use for months and for the parts of a date, in several languages."""

import re
import unicodedata
from functools import lru_cache

_INVISIBLE = "\ufeff\u200b\u200e\u200f\u061c\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"
_PLAIN = {
    **{zero + n: str(n) for zero in (0x660, 0x6F0, 0x966, 0xFF10) for n in range(10)},
    **dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2013\uff0d"), "-"),
    **dict.fromkeys(map(ord, "\u00a0\u2009\u202f"), " "),
    **dict.fromkeys(map(ord, "\u066b\uff0e"), "."),
    **dict.fromkeys(map(ord, _INVISIBLE + "\u066c"), ""),
}
# Arabic keyboards and code pages have other forms of two Persian letters.
_LETTERS = str.maketrans({"ي": "ی", "ى": "ی", "ك": "ک", "ı": "i", "\u200c": " ", "\u0640": ""})


def plain(text: str) -> str:
    """Normalise text to ASCII digits, minus signs, decimal marks and spaces."""
    return text if text.isascii() else text.translate(_PLAIN)


def name_key(name: str) -> str:
    """Normalise a name for matching what the user typed: no case, spaces or underscores."""
    letters = unicodedata.normalize("NFKC", plain(name)).translate(_LETTERS)
    return re.sub(r"[\s_]", "", letters).lower()


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """Split a name into its words and numbers, in lower case and without accents."""
    letters = unicodedata.normalize("NFKD", plain(name).translate(_LETTERS)).casefold()
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return tuple(re.findall(r"[^\W\d_]+|\d+", bare))


def word_set(text: str) -> frozenset[str]:
    """Make a set of normalised names from a space-separated list.

    "_" stands for a space in a name.
    """
    return frozenset("".join(words(name)) for name in text.split())


def bare_key(name: str) -> str:
    """Reduce a name to its letters and digits, without any unit in brackets."""
    return "".join(words(re.sub(r"\(.*?\)|\[.*?\]", "", name) or name))


_GREGORIAN = (
    "january february march april may june july august september october november december",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "januari februari maart april mei juni juli augustus september oktober november december",
    "januari februari mars april maj juni juli augusti september oktober november desember",
    "jän feb mrz apr mai jun jul agu sep okt nov dez",
    "jan feb mrt apr mei jun jul aug sep okt nov dec",
    "ocak şubat mart nisan mayıs haziran temmuz ağustos eylül ekim kasım aralık",
    "январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь",
    "يناير فبراير مارس أبريل مايو يونيو يوليو أغسطس سبتمبر أكتوبر نوفمبر ديسمبر",
    "كانون_الثاني شباط آذار نيسان أيار حزيران تموز آب أيلول تشرين_الأول تشرين_الثاني كانون_الأول",
    *(" ".join(f"{number}{sign}" for number in range(1, 13)) for sign in "月월"),
    "一月 二月 三月 四月 五月 六月 七月 八月 九月 十月 十一月 十二月",
    "ژانویه فوریه مارس آوریل مه ژوئن ژوئیه اوت سپتامبر اکتبر نوامبر دسامبر",
)
_SOLAR_HIJRI = (
    "فروردین اردیبهشت خرداد تیر مرداد شهریور مهر آبان آذر دی بهمن اسفند",
    "فروردین اردیبهشت خرداد تیر امرداد شهریور مهر آبان آذر دی بهمن اسفند",
    "farvardin ordibehesht khordad tir mordad shahrivar mehr aban azar dey bahman esfand",
    "farvardin ordibehesht khordad tir amordad shahrivar mehr aban azar dei bahman isfand",
)


def _month_table() -> dict[str, tuple[int, bool]]:
    meanings: dict[str, set[tuple[int, bool]]] = {}
    for language in _GREGORIAN + _SOLAR_HIJRI:
        for number, name in enumerate(language.split(), 1):
            key = "".join(words(name))
            for form in {key, key[:3], key[:4]} if key.isascii() else {key}:
                meanings.setdefault(form, set()).add((number, language in _SOLAR_HIJRI))
    return {form: next(iter(found)) for form, found in meanings.items() if len(found) == 1}


_MONTHS = _month_table()


def month_named(name: str) -> tuple[int, bool] | None:
    """Parse a month's name into its number and whether it is Solar Hijri.

    None if it is no month.
    """
    return _MONTHS.get("".join(words(name)).removesuffix("ماه"))


WATER_YEAR = word_set(
    "wy water_year wateryr hydro_year hydrological_year hydrologic_year hyd_year abflussjahr "
    "año_hidrológico سال_آبی سال_زراعی"
)
WATER_MONTH = word_set("water_month wy_month hydro_month hydrological_month hyd_month")
_ROLES = {
    "year": WATER_YEAR
    | word_set(
        "year years yr yyyy yy year_nu jahr año année an anno jaar år rok yıl год سال السنة سنة "
        "agno anio العام aaaa 年 년"
    ),
    "month": WATER_MONTH
    | word_set(
        "month months mon mo mm mn mth mnth month_nu monat mes mois mese maand månad ay месяц "
        "ماه الشهر شهر 月 월"
    ),
    "day": word_set("day dd dy da day_nu tag día jour jj giorno dag gün день روز اليوم يوم 日 일"),
    "day of year": word_set("doy jday yday day_of_year julian julian_day jd"),
    "dekad": word_set("dekad dekade dekada decad decade década decendio decena ten_day 旬 دهه"),
    "week": word_set("week wk iso_week woche kw semana semaine هفته"),
    "hour": word_set("hour hr hh hhmm hh_mn stunde hora heure uur ساعت"),
    "minute": word_set("minute minutes mi"),
    "date": word_set(
        "date dates datetime date_time timestamp time period ds datum fecha data dato tarih дата "
        "تاریخ التاريخ 日期 日付 yyyymmdd yyyymm year_month aaaammjj aaaamm aaaammjjhh mess_datum "
        "zeit uhrzeit tid 年月日 年月 时间 날짜 일시"
    ),
}
_ROLE_OF = {key: role for role, keys in _ROLES.items() for key in keys}
LATITUDES = word_set("lat latitude latitud breite geobreite enlem عرض_جغرافیایی")
SUMMARIES = word_set(
    "total totals sum mean means average avg max maximum min minimum median std stdev sd count "
    "annual ann normal summe mittel gesamt moyenne somme media suma promedio totale ortalama "
    "toplam میانگین متوسط جمع مجموع حداکثر حداقل سالانه المجموع المتوسط"
)


def role_named(name: str) -> str | None:
    """Return the part of a date, such as "year", that a column of this name would hold, or None."""
    return _ROLE_OF.get(bare_key(name))
