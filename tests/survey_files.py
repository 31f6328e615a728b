"""Made-up files in the layouts of DATRAS, Echoview, the IPHC and old Excel."""

import io

import xlwt

_HAUL = "Year,Quarter,Country,Ship,Gear,StNo,HaulNo"
_TRIP = "2020,1,IE,45CE,GOV"

HH = f"""RecordType,{_HAUL},HaulDur,HaulVal,DataType,StdSpecRecCode,BycSpecRecCode,StatRec,\
Distance,GroundSpeed,ShootLat,ShootLong,HaulLat,HaulLong,Depth
HH,{_TRIP},01,1,30,V,R,1,1,28E0,3704,4,51,-9.0,51,-9.1,100
HH,{_TRIP},02,2,20,V,C,1,1,28E1,-9,3,51,-8,51,-8.1,110
HH,{_TRIP},03,3,30,V,S,1,2,28E1,-9,-9.0,51,-8,51.05,-8,-9
HH,{_TRIP},04,4,30,V,R,1,0,28E1,1852,-9,-9,-9,-9,-9,90
HH,{_TRIP},05,5,5,I,R,1,1,28E1,300,4,51,-8,51,-8,90
"""
HL = f"""RecordType,{_HAUL},SpecVal,CatIdentifier,TotalNo,SubFactor,LngtCode,LngtClass,HLNoAtLngt,\
ScientificName_WoRMS
HL,{_TRIP},01,1,1,1,50,10,1,20,2,Gadus morhua
HL,{_TRIP},01,1,1,1,50,10,1,25,3,Gadus morhua
HL,{_TRIP},01,1,1,2,1,-9,.,800,1,Gadus morhua
HL,{_TRIP},02,2,1,1,7,1,0,305,7,Gadus morhua
HL,{_TRIP},05,5,1,1,9,1,1,30,9,Gadus morhua
HL,{_TRIP},01,1,4,1,12,1,-9,-9,-9,Loligo
HL,{_TRIP},01,1,4,1,12,1,-9,-9,-9,Loligo
HL,{_TRIP},02,2,6,1,-9,1,-9,-9,-9,Loligo
"""

TARGETS = """\ufeffRegion_ID,Region_name,Ping_date,Ping_time,Target_range,Angle_minor_axis,\
Angle_major_axis,Distance_minor_axis,Distance_major_axis,Target_true_depth
3,"Region 3",20220727, 23:59:59.5000,5,0,36.869898,0,3,4
3,"Region 3",20220728, 00:00:00.2500,13,-22.619865,0,-5,0,12
8,"Region 8",20220728, 00:00:10.0000,999,0,0,0,0,999
"""

SETS = """Year,Stlkey,Station,Eff,O32 Pacific halibut count,U32 Pacific halibut count,\
Soak time (min.)
2021,11,2001,Y,30,10,400
2021,12,2002,Y,4,1,"1,020"
"""
CATCH = """Stlkey,Species Name,SampleType,HooksObserved,Number Observed
11,Empty Hook,20Hook,100.0,60.0
11,Hook with Bait,20Hook,100.0,25.0
11,Lingcod,20Hook,100.0,7.0
12,Empty Hook,ALL,50.0,40.0
12,Hook with Skin,ALL,50.0,3.0
12,Bent/Broken/Missing,ALL,50.0,2.0
"""


def old_workbook(rows):
    """The bytes of an .xls file."""
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(packed := io.BytesIO())
    return packed.getvalue()
