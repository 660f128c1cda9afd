model Hall "The paper's electrolyser hall, with the names and units of a building engineer"
  parameter Real UA(unit = "W/K") = 22800 "Envelope: 15,200 m2 at 1.5 W/(m2.K)";
  parameter Real UA_damper(unit = "W/K") = 33000 "Ventilation with the damper fully open";
  parameter Real C_room(unit = "J/K") = 1.04e9 "Air and building mass";
  parameter Real C_panel(unit = "J/K") = 4.32e6 "Steel of all radiators";
  parameter Real C_fill(unit = "J/K") = 4.18e7 "Water in all radiators";
  parameter Real A_panel(unit = "m2") = 288 "Air side of all radiators";
  parameter Real UA_fill(unit = "W/K") = 13500 "Water side of all radiators";
  parameter Real emissivity = 0.9;

  input Real outside(unit = "degC") "Outdoor air";
  input Real supply(unit = "degC") "Water entering the radiators";
  input Real water(unit = "m3/h") "Water through the radiators";
  input Real gains(unit = "kW") "Heat from equipment and pipes";
  input Real damper(unit = "1") "Opening of the vents";
  output Real room(unit = "degC", start = 4.85, fixed = true) "Hall air";
  output Real back(unit = "degC", start = 4.85, fixed = true) "Water leaving the radiators";

  Real panel(unit = "degC", start = 4.85, fixed = true) "Radiator surface";
  Real rate(unit = "W/K") "Heat capacity flow of the water";
  Real taken(unit = "W") "From water to steel";
  Real emitted(unit = "W") "From steel to room";
equation
  rate = 4.18e6 * water / 3600;
  // A counterpart of the mean water temperature that also holds at no flow: the supply's excess over the return is
  // felt through half the wetted surface, but never gives more heat than the water brings.
  taken = UA_fill * (back - panel) + min(UA_fill / 2, rate) * (supply - back);
  emitted = A_panel * (1.31 * ((panel - room) ^ 2 + 1e-9) ^ (1 / 6) * (panel - room)
    + emissivity * 5.67e-8 * ((panel + 273.15) ^ 4 - (room + 273.15) ^ 4));
  der(back) = (rate * (supply - back) - taken) / C_fill;
  der(panel) = (taken - emitted) / C_panel;
  der(room) = (emitted + 1000 * gains - (UA + damper * UA_damper) * (room - outside)) / C_room;
end Hall;
