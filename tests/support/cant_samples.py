def landxml(path, profile="<PVI>0 100</PVI><PVI>400 100</PVI>", more="", others="", head="", units=""):
    plan = "<CoordGeom><Line><Start>5000 1000</Start><End>5400 1000</End></Line></CoordGeom>"
    line = f'<Alignment name="T1">{plan}<Profile><ProfAlign>{profile}</ProfAlign></Profile>{more}</Alignment>'
    path.write_text(
        f'<LandXML><Units><Metric linearUnit="meter" {units}/></Units>{head}'
        f"<Alignments>{others}{line}</Alignments></LandXML>"
    )
    return path
