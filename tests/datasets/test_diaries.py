"""Diaries: times of day, dates, languages and workbooks."""

import io
import zipfile
from datetime import datetime, time, timedelta

import openpyxl
import pytest
from folders import load

from wearlab.errors import WearlabError

HOUR = 3600


def recording(start="2024-05-14 22:00:00", hours=4.0):
    """A sample a second in the first minute of each quarter of an hour."""
    first = datetime.fromisoformat(start)
    seconds = [n + s for n in range(0, int(hours * HOUR) + 1, 900) for s in range(60)]
    rows = (f"{first + timedelta(seconds=s)},{s % 7 / 50},{s % 5 / 50},1\n" for s in seconds)
    return "time,x (g),y (g),z (g)\n" + "".join(rows)


def spans(study):
    return [
        list(zip(own.starts.tolist(), own.ends.tolist(), own.labels.tolist(), strict=True))
        for each in study.recordings
        for own in each.annotations["activity"]
    ]


NIGHT = {"P01.csv": recording()}
READ_THEN_SLEEP = [[(900, 5400, "read"), (5400, 12600, "sleep")]]


@pytest.mark.parametrize(
    "lines",
    [
        "person,start,end,label|P01,22:15,23:30,read|P01,23:30,1:30,sleep",
        "person,start,end,label|P01,10:15 PM,11:30 PM,read|P01,11:30 pm,1:30 a.m.,sleep",
        "date,from,to,label|2024-05-14,22:15,23:30,read|,23:30,01:30,sleep",
        "date,start,duration (min),label|5/14/2024,22:15,75,read|5/14/2024,23:30,120,sleep",
        "date,start,duration,label|20240514,22:15,1:15,read|20240514,23:30,2:00,sleep",
        "start,end,label|2024-05-14 22:15,23:30,read|2024-05-14 23:30,01:30,sleep",
        "Start date,Start time,End date,End time,Activity"
        "|14/05/2024,22:15:00,14/05/2024,23:30:00,read"
        "|14/05/2024,23:30:00,15/05/2024,01:30:00,sleep",
        "Sujet;Date;Heure de début;Heure de fin;Activité"
        "|P01;mardi 14 mai 2024;22h15;23h30;read|P01;mardi 14 mai 2024;23h30;1h30;sleep",
        "Proband;Datum;Von;Bis;Tätigkeit"
        "|P01;Di, 14.05.2024;22.15 Uhr;23.30 Uhr;read|P01;14.05.24;23.30 Uhr;1.30 Uhr;sleep",
        "Participante;Fecha;Hora de inicio;Hora final;Actividad"
        "|P01;14 de mayo de 2024;22:15;23:30;read|P01;14 de mayo de 2024;23:30;01:30;sleep",
        "Deelnemer;Datum;Begintijd;Eindtijd;Activiteit"
        "|P01;14-05-2024;22.15;23.30;read|P01;14-05-2024;23.30;01.30;sleep",
        "person,date,start,end,label|P01,45426,22:15,23:30,read|,,23:30,1:30,sleep"
        "|,,,,lie|,,22:00,,eat|,,22:00,22:10,|,,22:05,22:05,pill",
        "date,start,end,label|14th May 2024,2215,2330,read|Tue May 14 2024,2330,130,sleep",
        "date,start,end,label|45426,0.9270833,0.9791667,read|45426,0.9791667,0.0625,sleep",
        "date,start,end,label|14MAY2024,22.15.00,23.30.00,read|14MAY2024,23:30,25:30,sleep",
        "date,time,duration_min,label|2024-05-14,22:15,75,read|2024-05-14,23:30,120,sleep",
        "date,start,duration,label|2024-05-14,22:15,75,read|2024-05-14,23:30,120,sleep",
        "date,start,duration,label|2024-05-14,22:15,1h15,read|2024-05-14,23:30,120 min,sleep",
        "Datum;Beginn;Stunden;Aktivität|14.5.24;22:15;1,25;read|14.5.24;23:30;2;sleep",
        "début;fin;libellé|14 mai 2024 à 22h15;14/05/2024 23h30;read"
        "|May 14, 2024 at 11:30 PM;15MAY2024:01:30:00;sleep",
        "year,month,day,start,end,label|2024,5,13,22:15,23:30,run"
        "|2024,5,14,22:15,23:30,read|2024,May,14,23:30,1:30,sleep",
        "day,visit,start,end,label|Mon,2024-05-13,22:15,23:30,run"
        "|Tue,2024-05-14,22:15,23:30,read|Tue,45426,23:30,1:30,sleep",
        "date,start,end,label|2024-05-13,22:15,23:30,run"
        "|2024-05-14,22:15,23:30,read|2024-05-14,23:30,01:30,sleep",
    ],
)
def test_a_night_however_it_is_written(tmp_path, lines):
    study = load(tmp_path, NIGHT | {"diary.csv": lines.replace("|", "\n")})
    assert spans(study) == READ_THEN_SLEEP


def test_rows_that_follow_on_past_midnight_are_of_the_next_day(tmp_path):
    lines = "date,start,end,label\n2024-05-14,22:15,23:30,a\n,23:30,0:30,b\n,0:30,1:00,c\n"
    study = load(tmp_path, NIGHT | {"diary.csv": lines + ",1:00,1:30,d\n"})
    assert [span[:2] for span in spans(study)[0][2:]] == [(9000, 10800), (10800, 12600)]


@pytest.mark.parametrize("heading", ["ID", "Name", "VP"])
def test_a_column_whose_cells_name_the_people(tmp_path, heading):
    rows = "P01,22:15,23:30,read\nP02,23:30,1:30,sleep\nP02,22:15,23:30,read\nP03,1:00,2:00,a\n"
    files = {"P02.csv": recording(), "diary.csv": f"{heading},start,end,activity\n{rows}"}
    assert spans(load(tmp_path, NIGHT | files)) == [[(900, 5400, "read")], *READ_THEN_SLEEP]


@pytest.mark.parametrize(("end", "seconds"), [("t_end_min", 60), ("t_max", 1)])
def test_min_in_a_heading_is_minutes_unless_it_is_the_least(tmp_path, end, seconds):
    files = {"P01.csv": recording(hours=0.5), "labels.csv": f"t_min,{end},label\n0,30,a\n"}
    study = load(tmp_path, files, label_columns={"start": "t_min", "end": end}, sparse_labels=True)
    assert spans(study) == [[(0, 30 * seconds, "a")]]


def test_row_numbers_are_no_people(tmp_path):
    table = "id,start,end,label\n1,0,20,a\n2,20,40,b\n"
    files = {f"{n}/walk.csv": recording(hours=0) for n in (1, 2)}
    study = load(tmp_path, files | {f"{n}/labels.csv": table for n in (1, 2)})
    assert spans(study) == [[(0, 20, "a"), (20, 40, "b")]] * 2


def test_rows_count_as_the_file_has_them_when_the_newest_comes_first(tmp_path):
    header, *rows = recording(hours=0).splitlines(keepends=True)
    labels = "start_row,end_row,label\n0,20,late\n20,60,early\n"
    study = load(tmp_path, {"P01.csv": header + "".join(rows[::-1]), "labels.csv": labels})
    assert spans(study) == [[(0, 40, "early"), (40, 60, "late")]]


def test_a_diary_is_in_the_recordings_own_time_zone(tmp_path):
    files = {"P01.csv": recording("2024-05-14 22:00:00+02:00")}
    files["diary.csv"] = "start,end,label\n2024-05-14 22:15,2024-05-15 01:30,sleep\n"
    assert spans(load(tmp_path, files)) == [[(900, 12600, "sleep")]]


def test_a_diary_follows_the_clocks_when_they_go_back(tmp_path):
    before, after = (
        recording("2024-10-27 01:00+02:00", 1.75),
        recording("2024-10-27 02:00+01:00", 2),
    )
    files = {"P01.csv": before + after.partition("\n")[2]}
    files["diary.csv"] = "date,start,end,label\n2024-10-27,1:30,3:30,sleep\n"
    assert spans(load(tmp_path, files)) == [[(0.5 * HOUR, 3.5 * HOUR, "sleep")]]


def test_local_times_beside_unix_time_are_warned_of(tmp_path):
    files = {"P01.csv": recording("2024-05-14 20:00:00+00:00", 6)}
    files["diary.csv"] = "date,start,end,label\n2024-05-14,22:15,23:30,read\n"
    assert "labels_in_utc" in [note.kind for note in load(tmp_path, files).recordings[0].notes]
    assert spans(load(tmp_path, files, label_offset_s=-7200)) == [[(900, 5400, "read")]]


def test_each_recording_of_a_person_takes_its_days_rows(tmp_path):
    files = {f"P01_{day}.csv": recording(f"2024-05-{day} 09:00:00", 1) for day in (14, 16)}
    rows = (f"P01,2024-05-{day},9:15,9:45,{what}\n" for day, what in ((14, "walk"), (16, "sit")))
    files["diary.csv"] = "person,date,start,end,label\n" + "".join(rows)
    assert spans(load(tmp_path, files)) == [[(900, 2700, "walk")], [(900, 2700, "sit")]]


@pytest.mark.parametrize(
    ("times", "settings", "expected", "is_noted"),
    [
        ("10:01,10:19", {}, (60, 1140), True),
        ("10:01,10:19", {"label_times": "timestamps"}, (60, 1140), True),
        ("10:01,10:19", {"label_times": "seconds"}, (601, 619), False),
        ("00:10,14:30", {}, (10, 870), False),
    ],
)
def test_hours_or_minutes_by_what_fits(tmp_path, times, settings, expected, is_noted):
    files = {"P01.csv": recording("2024-05-14 10:00:00", 0.5)}
    study = load(tmp_path, files | {"labels.csv": f"start,end,label\n{times},a\n"}, **settings)
    assert spans(study) == [[(*expected, "a")]]
    assert ("times_of_day" in [note.kind for note in study.recordings[0].notes]) == is_noted


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("date,start,end,label|2024-05-14,23:30,23:10,a", "line 2.*does not end after its start"),
        ("day,start,end,label|Monday,22:30,23:10,a|Tuesday,22:30,23:10,b", "'Monday' is no date"),
        ("date,start,end,label|2024-06-01,01:00:00,02:00:00,a", "2024-06-01 01:00:00.*outside"),
        ("alku,loppu,label|0,10,a", r"not understood: alku, loppu\)"),
    ],
)
def test_mistakes_name_their_cause(tmp_path, lines, message):
    with pytest.raises(WearlabError, match=message):
        load(tmp_path, NIGHT | {"labels.csv": lines.replace("|", "\n")})


def test_ods_with_typed_and_repeated_cells(tmp_path):
    def row(*cells):
        filler = '<table:table-cell table:number-columns-repeated="16000"/>'
        return f"<table:table-row>{''.join(cells)}{filler}</table:table-row>"

    def cell(text, attribute=""):
        return f"<table:table-cell {attribute}><text:p>{text}</text:p></table:table-cell>"

    day = cell("Tue", 'office:date-value="2024-05-14"')
    at = {t: cell("?", f'office:time-value="PT{t}M00S"') for t in ("22H15", "23H30", "01H30")}
    rows = row(*map(cell, ("date", "start", "end", "label")))
    rows += row(day, at["22H15"], at["23H30"], cell("read"))
    rows += row(day, at["23H30"], at["01H30"], cell("sleep"))
    rows += '<table:table-row table:number-rows-repeated="1048573"/>'
    spaces = (
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(file := io.BytesIO(), "w") as book:
        book.writestr("content.xml", f"<a {' '.join(spaces)}><table:table>{rows}</table:table></a>")
    assert spans(load(tmp_path, NIGHT | {"diary.ods": file.getvalue()})) == READ_THEN_SLEEP


def test_a_workbook_with_a_sheet_for_each_person(tmp_path):
    book, day = openpyxl.Workbook(), datetime(2024, 5, 14)
    book.active.append(["How to fill this in"])
    for sheet in map(book.create_sheet, ("P01", "P02")):
        sheet.append(["date", "start", "end", "label"])
        sheet.append([day, time(22, 15), time(23, 30), "read"])
        sheet.append([day, time(23, 30), time(1, 30), "sleep"])
    book.save(file := io.BytesIO())
    study = load(tmp_path, NIGHT | {"P02.csv": recording(), "diary.xlsx": file.getvalue()})
    assert spans(study) == READ_THEN_SLEEP * 2
    assert any("sheet 'Sheet' was not used" in note for note in study.recordings[0].notes)
