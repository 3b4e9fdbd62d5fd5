# What exporters leave unsaid, such as a unit or the rate. To add one, add an entry here and a file
# in its shape to tests/read/test_exporters.py. `Exporter` in exporters.py explains each key, and
# `StreamSpec` in options.py those of a stream. For a logger that writes its start and its rate in
# one line, and then raw counts:
#
#   - name: Acme Logger
#     head: '^acme,(?P<start>[^,]+),(?P<rate>\d+)$'
#     skip_lines: 1
#     streams: [{kind: acceleration, columns: [1, 2, 3], unit: g, scale: 0.00390625}]
#
# Every entry that fits a file applies, and the earlier one wins. Patterns are regular expressions
# that ignore case. They see lines with commas between the cells, numbers in their plainest form
# (32 for 32.000), and no empty lines, whatever the file has.

- name: Empatica E4
  head: '^(?P<start>[^,\n]{10,30})(,(?P=start)){2}\n(?P<rate>32),32,32$'
  skip_lines: 2
  streams: [{kind: acceleration, columns: [1, 2, 3], unit: g, scale: 0.015625, gravity: true}]
- name: Empatica E4
  file: '(.*\W|.*_)?(bvp|eda|hr|temp)'
  head: '^(?P<start>\d{10}(\.\d*)?|\d{4}-[\d: .-]{14,22})\n(?P<rate>1|4|64)$'
  skip_lines: 2
  streams:
    - {kind: ppg, columns: [1], file: '*bvp'}
    - {kind: eda, columns: [1], unit: uS, file: '*eda'}
    - {kind: heart_rate, columns: [1], unit: bpm, file: '*hr'}
    - {kind: temperature, columns: [1], unit: degC, file: '*temp'}

- name: ActiGraph ActiLife
  head: 'created by actigraph(?!.*\d hz)[\s\S]*^epoch period \(hh:mm:ss\) (?!00:00:00)'
  refusal: >-
    holds ActiLife's activity counts for each epoch, from which no acceleration can be had.
    Give the .gt3x file, or ActiLife's raw CSV.
- name: ActiGraph ActiLife
  head: 'created by actigraph'
  columns: [axis1, axis2, axis3]
  streams: [{kind: acceleration, columns: [axis2, axis1, axis3], unit: g}]
- name: ActiGraph ActiLife
  head: 'created by actigraph(.*date format (?P<date_order>[dm]))?'
  sleeps: true
  streams: [{kind: acceleration, stem: 'accelerometer|', unit: g}]

- name: GENEActiv
  head: '^device type,geneactiv([\s\S]*^time zone,(?P<zone>gmt ?[+-][\d:]+))?'
  row: '[^,]+:[^,]+(,-?[\d.]+){6}'
  streams:
    - {kind: acceleration, columns: [2, 3, 4], unit: g, gravity: true}
    - {kind: light, columns: [5], unit: lux}
    - {kind: temperature, columns: [7], unit: degC}

- name: activPAL 4
  columns: [time, x, y, z]
  row: '[345]\d{4}\.\d{6,}(,\d+)?(,(2[6-9]\d|[3-9]\d\d|10[0-2]\d)){3}'
  skips_repeats: true
  streams: [{kind: acceleration, stem: '', unit: g, zero: 512, scale: 0.0078125, gravity: true}]
- name: activPAL 3
  columns: [time, x, y, z]
  row: '[345]\d{4}\.\d{6,}(,\d+)?(,(1?\d?\d|2[0-5]\d)){3}'
  skips_repeats: true
  streams: [{kind: acceleration, stem: '', unit: g, zero: 128, scale: 0.015625, gravity: true}]
- name: activPAL 3
  head: '\A\d'
  row: '[345]\d{4}\.\d{6,}(,(1?\d?\d|2[0-5]\d)){3}'
  skips_repeats: true
  streams: [{kind: acceleration, columns: [2, 3, 4], unit: g, zero: 128, scale: 0.015625}]

- name: Axivity
  head: '\A\d'
  row: '([^,]{8,12}\d\d:\d\d:\d\d\.\d{3,4}|\d{10}(\.\d+)?)(,-?[\d.]+){6}'
  needs_motion: true
  streams:
    - {kind: acceleration, columns: [2, 3, 4], unit: g, gravity: true}
    - {kind: gyroscope, columns: [5, 6, 7], unit: deg/s}

- name: Sensor Logger on iOS
  columns: ['.*secondselapsed']
  settings: '\A(?=[\s\S]*^platform=ios)(?![\s\S]*^standardisation=true)'
  signs: ios
- name: Sensor Logger
  columns: ['.*secondselapsed']
  settings: '^platform=(ios|android)'
  signs: android
- name: Sensor Logger with standardised units
  columns: [secondselapsed, gravityx, accelerationx]
  settings: '^standardisation=true'
  streams:
    - {kind: acceleration, stem: acceleration, unit: m/s^2, gravity: false}
    - {kind: gravity, stem: gravity, unit: m/s^2}
- &headphone
  name: Sensor Logger on AirPods
  file: '.*headphone.*'
  columns: [secondselapsed, gravityx, accelerationx]
  streams:
    - {kind: acceleration, stem: acceleration, unit: g, gravity: false}
    - {kind: gravity, stem: gravity, unit: m/s^2}
- {<<: *headphone, file: '.*', columns: [secondselapsed, gravityx, accelerationx, devicelocation]}
- name: Sensor Logger as JSON
  columns: [accelerometersecondselapsed]
  streams:
    - {kind: acceleration, stem: accelerometer, unit: m/s^2, gravity: false}
    - {kind: acceleration, stem: totalacceleration, unit: m/s^2}
    - {kind: gravity, stem: gravity, unit: m/s^2}
    - {kind: gyroscope, stem: gyroscope, unit: rad/s}
    - {kind: magnetometer, stem: magnetometer, unit: uT}
- name: Sensor Logger on an Apple Watch
  columns: [secondselapsed, rotationratex, accelerationx]
  whole_export: wristmotion
  streams: [{kind: acceleration, stem: acceleration, unit: g, gravity: false}]
- name: Sensor Logger
  file: (watch)?accelerometer
  columns: [secondselapsed]
  streams: [{kind: acceleration, stem: '', unit: m/s^2, gravity: false}]
- name: Sensor Logger
  file: '(?!.*uncalibrated).*'  # in g on Apple's devices
  columns: [secondselapsed]
  streams:
    - {kind: acceleration, stem: '', unit: m/s^2}
    - {kind: gravity, stem: '', unit: m/s^2}
- name: Sensor Logger
  columns: [secondselapsed]
  streams:
    - {kind: gyroscope, stem: '', unit: rad/s}
    - {kind: magnetometer, stem: '', unit: uT}

- name: Core Motion
  streams:
    - {kind: acceleration, stem: '(motion)?useracc(el(eration)?)?', unit: g, gravity: false}
    - {kind: gyroscope, stem: '(motion)?rotationrate', unit: rad/s}
- name: Core Motion
  columns: ['(motion)?useracc(el(eration)?)?x']
  streams:
    - {kind: gyroscope, stem: 'gyro(scope)?', unit: rad/s}
    - {kind: gravity, stem: '(motion)?grav(ity)?', unit: g}

- name: Physics Toolbox
  streams:
    - {kind: acceleration, stem: gf|gforce, unit: g}
    - {kind: gyroscope, stem: w, unit: rad/s}
- name: Physics Toolbox
  columns: [gfx|at]
  streams: [{kind: acceleration, stem: a, unit: m/s^2, gravity: false}]

- name: Movella DOT
  least_step: {sampletimefine: 2000}
  ticks_s: {sampletimefine: 1.0e-6}
  streams: [{kind: gyroscope, stem: gyr, unit: deg/s}]
- name: Xsens
  ticks_s: {sampletimefine: 1.0e-4}
  streams: [{kind: acceleration, stem: freeacc, unit: m/s^2}]
- name: Xsens
  columns: [packetcounter]
  streams: [{kind: gyroscope, stem: gyr, unit: rad/s}]

- name: Delsys Trigno Discover
  head: '^application:,trigno discover.*\ndate/time:,(?P<start>[^,\n]*)'
  header_line: 6
  site_line: 4
  site: '[^(]+'
  rate_line: 7
- name: Delsys Trigno EMGworks
  columns: ['xs?\d*', '.*(acc|gyro)\d*x.*']
  streams:
    - {kind: acceleration, stem: '.*acc\d*', unit: g}
    - {kind: gyroscope, stem: '.*gyro\d*', unit: deg/s}

- name: Vicon Nexus
  head: '^devices\n(?P<rate>[\d.]+)$'
  next_table: joints|model outputs|segments|trajectories
  counts_rows: true
  site_line: 3
  site: '.+?(?= - (acc|gyr|mag|highg))'

- name: Vicon Blue Trident
  columns: [time, ax]
  head: ',ax_m/s/s,'
  streams: [{kind: acceleration, stem: '(highg)?a', gravity: true}]

- name: APDM
  head: '^format=\d'
  site_line: 1
  site: '^\d+$'
  site_names: ',(?P<code>\d+),,,(?P<name>[^,\n]+)'
  streams:
    - {kind: acceleration, stem: '.*accelerometer', unit: m/s^2}
    - {kind: gyroscope, stem: '.*gyroscope', unit: rad/s}
    - {kind: magnetometer, stem: '.*magnetometer', unit: uT}

- name: YEI 3-Space
  head: 'data format: "?%(int\((?P<date_order>m)onth)?'
  header_line: 1
  column_name: '\((\w+)\)'
  streams:
    - {kind: acceleration, stem: '(raw|corrected)?(linear)?accel', unit: g}
    - {kind: gyroscope, stem: '(raw|corrected)?gyro', unit: rad/s}
    - {kind: magnetometer, stem: '(raw|corrected)?(mag|compass)', unit: gauss}

- name: UMAFall
  columns: [sampleno, xaxis, sensortype, sensorid]
  site_names: '^([^,\n]*:[^,\n]*,)?(?P<code>\d+),(?P<name>[a-z]\w+)'
  streams:
    - {kind: acceleration, stem: axis, unit: g, where: {sensor type: 0}}
    - {kind: gyroscope, stem: axis, unit: deg/s, where: {sensor type: 1}}
    - {kind: magnetometer, stem: axis, unit: uT, where: {sensor type: 2}}

- name: Gulf Coast Data Concepts
  head: '^;title,.*gcdataconcepts[\s\S]*^;start_time,(?P<start>[\d-]+,[\d:.]+)'
- name: Gulf Coast Data Concepts
  head: 'gcdataconcepts[\s\S]*(^;accel,\d+|accel sens),(?P<acceleration_counts>\d+),'
  streams: [{kind: acceleration, stem: a, unit: g}]
- name: Gulf Coast Data Concepts
  head: 'gcdataconcepts[\s\S]*(^;gyro,\d+|gyro sens),(?P<gyroscope_counts>\d+),'
  streams: [{kind: gyroscope, stem: g, unit: deg/s}]

- name: Gulf Coast Data Concepts
  head: 'gcdataconcepts[\s\S]*,units,mg,mdps'
  streams:
    - {kind: acceleration, stem: a, unit: g, scale: 0.001}
    - {kind: gyroscope, stem: g, unit: deg/s, scale: 0.001}
- name: HyperIMU
  head: '^@ ?hyperimu(.*\n@ ?date: ?(?P<start>[^,\n]+))?'
  one_site: true
  streams:
    - {kind: acceleration, stem: '.*', unit: m/s^2}
    - {kind: gravity, stem: '.*', unit: m/s^2}
    - {kind: gyroscope, stem: '.*', unit: rad/s}
    - {kind: magnetometer, stem: '.*', unit: uT}

- name: Movesense
  streams:
    - {kind: acceleration, stem: '.*arrayacc', unit: m/s^2, gravity: true}
    - {kind: gyroscope, stem: '.*arraygyro', unit: deg/s}
    - {kind: magnetometer, stem: '.*arraymagn', unit: uT}

- {name: phyphox, whole_export: raw data}
- {name: NGIMU, whole_export: sensors}
- {name: x-IMU3, whole_export: inertial}
