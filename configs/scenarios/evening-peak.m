function mpc = evening_peak
% A synthetic grid of three buses. The cheap units are at bus 1, and most of the load is at bus 3.
mpc.version = '2';
mpc.baseMVA = 100;

%% bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
    1 3  50 10 0 0 1 1 0 230 1 1.1 0.9;
    2 2 150 30 0 0 1 1 0 230 1 1.1 0.9;
    3 2 300 60 0 0 1 1 0 230 1 1.1 0.9;
];

%% bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin
mpc.gen = [
    1 120 0 100 -100 1.02 100 1 160 120;
    1  60 0 100 -100 1.02 100 1 160  60;
    2  40 0 100 -100 1.02 100 1 120  40;
    3  30 0 100 -100 1.02 100 1  90  30;
    3  10 0 100 -100 1.02 100 1  40  10;
    3  10 0 100 -100 1.02 100 1  40  10;
];

mpc.gen_name = {
    'base';
    'coal';
    'gas-1';
    'gas-2';
    'peaker-1';
    'peaker-2';
};

%% fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax
mpc.branch = [
    1 2 0.004 0.04 0.05 300 0 0 0 0 1 -360 360;
    1 3 0.004 0.04 0.05 185 0 0 0 0 1 -360 360;
    2 3 0.004 0.04 0.05 300 0 0 0 0 1 -360 360;
];

%% Linear costs, for a dispatch without the units' file.
mpc.gencost = [
    2 0 0 2 10 0;
    2 0 0 2 23 0;
    2 0 0 2 31 0;
    2 0 0 2 39 0;
    2 0 0 2 66 0;
    2 0 0 2 86 0;
];
