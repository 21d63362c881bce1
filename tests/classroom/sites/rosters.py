"""Each site's export, in the shape that its source or its guides describe."""

CANVAS = """\
Student,ID,SIS User ID,SIS Login ID,Section,Quiz (44),HW (55),Current Score
,,,,,,Manual Posting,
    Points Possible,,,,,5.00,4.00,(read only)
"Óne, Pupil",101,7001,pone,S1,5,,100
"Two_B, Pupil",102,7002,ptwo,S1,4,3.5,80
"Three, Pupil",103,,pthree,S1,EX,2,50
"Student, Test",199,,abc123,S1,,,
"""
MOODLE = """\
Identifier,Full name,Email address,Status,Group,Grade,Maximum Grade,Last modified (submission),\
Last modified (grade),Feedback comments
Participant 501,Pupil Óne,s1@example.org,Submitted,,,4,"Friday, 30 January 2026, 3:30 PM",-,Kept
Participant 502,Pupil Two,s2@example.org,Submitted - 2 hours late,,3.5,4,-,-,
Participant 503,Pupil Three,s3@example.org,Submitted,Team A,2,4,-,-,
Participant 504,Pupil Four,s4@example.org,Submitted,Team A,,4,-,-,
"""
BLACKBOARD = """\
Last Name,First Name,Username,Student ID,Availability,Quiz [Total Pts: 5] |44,\
HW [Total Pts: 4 Score] |55
One,Pupil,pone,7001,Yes,5,Needs Grading
Two,Pupil,p_two,7002,Yes,4,3.5
Three,Pupil,pthree,7003,Yes,3,2
"""
BRIGHTSPACE = """\
OrgDefinedId,Username,Last Name,First Name,Quiz Points Grade <Numeric MaxPoints:5>,\
HW Points Grade <Numeric MaxPoints:4>,End-of-Line Indicator
#7001,#pone,One,Pupil,5,,#
#7002,#ptwo,Two,Pupil,4,3.5,#
#7003,#pthree,Three,Pupil,3,2,#
"""
