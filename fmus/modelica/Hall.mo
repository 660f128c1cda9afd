model Hall "Plant building: hall air, radiator wall and radiator water, with envelope and ventilation losses"
  parameter Real UA(unit = "W/K") = 22800 "Envelope conductance, 1.5 W/(m2.K) over 15,200 m2";
  parameter Real UA_vent(unit = "W/K") = 33000 "Ventilation conductance with the vents fully open";
  parameter Real C_air(unit = "J/K") = 1.04e9 "Heat capacity of the hall air and the building's effective mass";
  parameter Real C_wall(unit = "J/K") = 4.32e6 "Heat capacity of all radiator walls";
  parameter Real C_water(unit = "J/K") = 4.18e7 "Heat capacity of the water in all radiators";
  parameter Real radiators(unit = "1") = 18 "Number of radiators";
  parameter Real A_air(unit = "m2") = 16 "Air-side area of one radiator";
  parameter Real A_water(unit = "m2") = 1.5 "Water-side area of one radiator";
  parameter Real U_water(unit = "W/(m2.K)") = 500 "Heat transfer coefficient from water to radiator wall";
  parameter Real emissivity(unit = "1") = 0.9 "Radiator emissivity";
  parameter Real rho(unit = "kg/m3") = 1000 "Density of water";
  parameter Real cp(unit = "J/(kg.K)") = 4180 "Specific heat capacity of water";
  constant Real sigma(unit = "W/(m2.K4)") = 5.67e-8 "Stefan-Boltzmann constant";
  constant Real T_zero(unit = "K") = 273.15 "0 degC";

  input Real outside(unit = "degC", start = 4.85) "Outdoor air temperature";
  input Real supply(unit = "degC", start = 4.85) "Water entering the radiators";
  input Real water(unit = "m3/h", start = 0) "Water flow through all radiators";
  input Real gains(unit = "kW", start = 0) "Heat that equipment and pipes lose to the hall";
  input Real damper(unit = "1", start = 0) "Vent opening, 0 to 1";
  output Real room(unit = "degC") "Hall air temperature";
  output Real back(unit = "degC") "Water leaving the radiators";

  Real T_air(unit = "K", start = 278, fixed = true) "Hall air";
  Real T_wall(unit = "K", start = 278, fixed = true) "Radiator wall";
  Real T_water(unit = "K", start = 278, fixed = true) "Radiator water, at the return";
  Real G_flow(unit = "W/K") "Heat capacity rate of the water flow";
  Real G_water(unit = "W/K") "Conductance from water to radiator wall";
  Real T_mean(unit = "K") "Mean water temperature seen by the wall";
  Real U_air(unit = "W/(m2.K)") "Natural convection plus radiation from wall to hall";
  Real Q_wall(unit = "W") "Heat from water to wall";
  Real Q_air(unit = "W") "Heat from wall to hall";
  Real Q_loss(unit = "W") "Heat lost through envelope and vents";
equation
  G_flow = cp * rho * max(water, 0) / 3600;
  G_water = radiators * U_water * A_water;

  // The paper takes the plain mean of supply and return. Below G_flow = G_water / 2 (5.8 m3/h) that credits the
  // wall with more supply heat than the flow brings, and drags the return below the hall air to pay for it.
  // Capping the supply's weight prevents this, and leaves standing water to cool on its own at zero flow.
  T_mean = T_water + min(0.5, G_flow / G_water) * (supply + T_zero - T_water);

  // The 1e-6 K2 keeps the slope of |dT|^(1/3) finite where wall and air are equally warm.
  U_air = 1.31 * ((T_wall - T_air) ^ 2 + 1e-6) ^ (1.0 / 6.0)
    + emissivity * sigma * (T_wall + T_air) * (T_wall ^ 2 + T_air ^ 2);

  Q_wall = G_water * (T_mean - T_wall);
  Q_air = radiators * U_air * A_air * (T_wall - T_air);
  Q_loss = (UA + min(max(damper, 0), 1) * UA_vent) * (T_air - T_zero - outside);

  C_water * der(T_water) = G_flow * (supply + T_zero - T_water) - Q_wall;
  C_wall * der(T_wall) = Q_wall - Q_air;
  C_air * der(T_air) = Q_air + 1000 * gains - Q_loss;

  room = T_air - T_zero;
  back = T_water - T_zero;
end Hall;
