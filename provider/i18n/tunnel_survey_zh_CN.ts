<?xml version="1.0" encoding="utf-8"?>
<!DOCTYPE TS>
<!-- Machine-made, and not reviewed by a person. -->
<TS version="2.1" language="zh_CN" sourcelanguage="en">
<context>
<name>TunnelSurvey</name>
<message><source>PDAL program (empty: search PATH and the QGIS folder)</source><translation>PDAL 程序（留空则在 PATH 和 QGIS 目录中查找）</translation></message>
<message><source>Report</source><translation>报告</translation></message>
<message><source>A single HTML file.</source><translation>单个 HTML 文件。</translation></message>
<message><source>Number of required pieces that are missing</source><translation>缺少的必需组件数</translation></message>
<message><source>Name of the alignment</source><translation>线路名称</translation></message>
<message><source>Coordinate reference system</source><translation>坐标参照系</translation></message>
<message><source>Alignment</source><translation>线路中线</translation></message>
<message><source>A line with heights, and the chainage as M.</source><translation>带高程的线，M 值为里程。</translation></message>
<message><source>Elements</source><translation>线元</translation></message>
<message><source>Its lines, arcs and transitions.</source><translation>直线、圆曲线和缓和曲线。</translation></message>
<message><source>Cant</source><translation>超高</translation></message>
<message><source>In metres, positive where the left rail is the higher.</source><translation>单位为米，左股钢轨较高时为正。</translation></message>
<message><source>Chainage marks</source><translation>里程标</translation></message>
<message><source>Each 20 m, or each 100 m on a line of over 2 km.</source><translation>每 20 m 一个；线路长于 2 km 时每 100 m 一个。</translation></message>
<message><source>GSI file</source><translation>GSI 文件</translation></message>
<message><source>With the measured angles and distances.</source><translation>含角度和距离观测值。</translation></message>
<message><source>Station</source><translation>测站</translation></message>
<message><source>For readings before any station in the file. If empty, it is the file's name.</source><translation>用于文件中第一个测站记录之前的观测值。留空则取文件名。</translation></message>
<message><source>Station codes</source><translation>测站编码</translation></message>
<message><source>The values of word 41 that start a set-up, with its station in word 42.</source><translation>表示设站的 41 号字的取值，测站名在 42 号字中。</translation></message>
<message><source>Observations</source><translation>观测值</translation></message>
<message><source>In degrees and metres.</source><translation>单位为度和米。</translation></message>
<message><source>A line with Z; its M, if any, is the chainage. The set-ups stand on it.</source><translation>带 Z 值的线；若有 M 值则作为里程。测站布设在该线上。</translation></message>
<message><source>Start chainage (m)</source><translation>起点里程（m）</translation></message>
<message><source>The chainage where the line starts. An alignment's own M values take precedence.</source><translation>线的起点里程。线路自带的 M 值优先。</translation></message>
<message><source>Distance to the wall (m)</source><translation>至洞壁的距离（m）</translation></message>
<message><source>From the scanner, across the tunnel. Of wall and roof, give the one whose spacing matters; the nearer is the stricter.</source><translation>自扫描仪起的横向距离。在边墙和拱顶中，填写需要控制点间距的一个；距离越近要求越严。</translation></message>
<message><source>Angular step (mrad)</source><translation>角度步长（mrad）</translation></message>
<message><source>1 mrad is 10 mm at 10 m.</source><translation>1 mrad 在 10 m 处为 10 mm。</translation></message>
<message><source>Widest point spacing (m)</source><translation>最大点间距（m）</translation></message>
<message><source>Along the tunnel, on the wall.</source><translation>洞壁上沿隧道纵向的间距。</translation></message>
<message><source>Longest range (m)</source><translation>最大测程（m）</translation></message>
<message><source>The scanner's, or the longest that you trust.</source><translation>扫描仪的测程，或您认为可靠的最大测程。</translation></message>
<message><source>Overlap of neighbouring scans (m)</source><translation>相邻扫描的重叠长度（m）</translation></message>
<message><source>Within the reach of both.</source><translation>位于两站的有效范围之内。</translation></message>
<message><source>Scanner height (m)</source><translation>仪器高（m）</translation></message>
<message><source>Above the alignment.</source><translation>自线路中线起算。</translation></message>
<message><source>Control points</source><translation>控制点</translation></message>
<message><source>{}: {} field</source><translation>{}：{} 字段</translation></message>
<message><source>The field to read as '{1}', if its name is not recognised.</source><translation>列名无法识别时，指定作为“{1}”读取的字段。</translation></message>
<message><source>{}: columns without a header</source><translation>{}：无表头时的列顺序</translation></message>
<message><source>The names of its columns in their order, such as: {1}.</source><translation>按顺序列出各列的名称，例如：{1}。</translation></message>
<message><source>X is the easting</source><translation>X 为东坐标</translation></message>
<message><source>X is the northing</source><translation>X 为北坐标</translation></message>
<message><source>Longest sight to control (m)</source><translation>至控制点的最大视线长（m）</translation></message>
<message><source>Further points are not used.</source><translation>更远的点不予使用。</translation></message>
<message><source>Sigma of angles (arcsec)</source><translation>测角中误差（角秒）</translation></message>
<message><source>Of one direction or zenith angle.</source><translation>单个方向值或天顶距的中误差。</translation></message>
<message><source>Sigma of distances (m)</source><translation>测距中误差（m）</translation></message>
<message><source>Of one slope distance.</source><translation>单个斜距的中误差。</translation></message>
<message><source>Sigma of control (m)</source><translation>控制点中误差（m）</translation></message>
<message><source>The scanner is levelled</source><translation>扫描仪已整平</translation></message>
<message><source>Untick to solve for its tilt as well.</source><translation>取消勾选则同时解算其倾斜。</translation></message>
<message><source>Encoding of text tables</source><translation>文本表格的编码</translation></message>
<message><source>The code page of text files that are not Unicode, such as cp1250. GBK and Windows-1252 are recognised.</source><translation>非 Unicode 文本文件的代码页，例如 cp1250。GBK 和 Windows-1252 可自动识别。</translation></message>
<message><source>Planned set-ups</source><translation>规划的测站</translation></message>
<message><source>One point for each.</source><translation>每站一个点。</translation></message>
<message><source>Reach of a scan along the tunnel, each way (m)</source><translation>单站沿隧道每侧的有效范围（m）</translation></message>
<message><source>Spheres</source><translation>靶球</translation></message>
<message><source>Trolley</source><translation>轨道小车</translation></message>
<message><source>Kind of survey</source><translation>测量方式</translation></message>
<message><source>Length (m)</source><translation>长度（m）</translation></message>
<message><source>The length of the tunnel.</source><translation>隧道的长度。</translation></message>
<message><source>Seed</source><translation>随机种子</translation></message>
<message><source>The same seed gives the same survey.</source><translation>相同的种子生成相同的数据。</translation></message>
<message><source>Folder</source><translation>文件夹</translation></message>
<message><source>Files of the same names in it are replaced.</source><translation>其中的同名文件将被替换。</translation></message>
<message><source>Scans</source><translation>扫描数据</translation></message>
<message><source>Targets</source><translation>标靶</translation></message>
<message><source>IMU log</source><translation>IMU 记录</translation></message>
<message><source>Odometer log</source><translation>里程计记录</translation></message>
<message><source>Calibration</source><translation>标定文件</translation></message>
<message><source>Profiles</source><translation>断面扫描数据</translation></message>
<message><source>Clouds in the scanner's own frame, or folders of them. Each file is named after its station.</source><translation>扫描仪坐标系下的点云，或其所在文件夹。每个文件以测站名命名。</translation></message>
<message><source>Poses</source><translation>测站位姿</translation></message>
<message><source>Correct heights for earth curvature</source><translation>对高程进行地球曲率改正</translation></message>
<message><source>Raises each point by the earth's curvature at its range: 0.2 mm at 50 m, and 0.8 mm at 100 m.</source><translation>按距离对每个点加地球曲率改正：50 m 处为 0.2 mm，100 m 处为 0.8 mm。</translation></message>
<message><source>Add the cloud to the map</source><translation>将点云添加到地图</translation></message>
<message><source>Where this QGIS can show the format. It first builds an index, which takes time.</source><translation>仅当此 QGIS 能显示该格式时有效。首次显示需建立索引，耗时较长。</translation></message>
<message><source>Merged cloud</source><translation>合并的点云</translation></message>
<message><source>All scans in one file. Skip it if you want only one per scan.</source><translation>所有扫描合为一个文件。若只需分站点云，可跳过此项。</translation></message>
<message><source>Folder for one cloud per scan</source><translation>分站点云的文件夹</translation></message>
<message><source>Each file is named after its station.</source><translation>每个文件以测站名命名。</translation></message>
<message><source>Source ids</source><translation>点源编号</translation></message>
<message><source>Each station's source id and number of points.</source><translation>各测站的点源编号和点数。</translation></message>
<message><source>The clouds in that folder</source><translation>该文件夹中的点云</translation></message>
<message><source>Number of points</source><translation>点数</translation></message>
<message><source>Measured points</source><translation>实测点</translation></message>
<message><source>An id and map coordinates for each.</source><translation>每点的点号和地图坐标。</translation></message>
<message><source>Tolerance (m)</source><translation>限差（m）</translation></message>
<message><source>A point further out in 3D is marked as failed.</source><translation>三维较差超限的点标记为不合格。</translation></message>
<message><source>Pair unnamed points within (m)</source><translation>未命名点的匹配距离（m）</translation></message>
<message><source>A point with an unknown id is paired with the only control point this near. 0 pairs by id alone.</source><translation>点号未知的点与此距离内唯一的控制点匹配。0 表示仅按点号匹配。</translation></message>
<message><source>Differences</source><translation>较差</translation></message>
<message><source>Measured minus control, at each measured point.</source><translation>各实测点的实测值减已知值。</translation></message>
<message><source>Mean of the 3D differences (m)</source><translation>三维较差的平均值（m）</translation></message>
<message><source>Median of the 3D differences (m)</source><translation>三维较差的中位数（m）</translation></message>
<message><source>RMSE of the 3D differences (m)</source><translation>三维较差的均方根误差（m）</translation></message>
<message><source>Maximum of the 3D differences (m)</source><translation>三维较差的最大值（m）</translation></message>
<message><source>Sphere</source><translation>靶球</translation></message>
<message><source>Black-and-white</source><translation>黑白标靶</translation></message>
<message><source>Kind of target</source><translation>标靶类型</translation></message>
<message><source>Black-and-white targets need intensities.</source><translation>黑白标靶需要反射强度。</translation></message>
<message><source>Radius of the spheres (m)</source><translation>靶球半径（m）</translation></message>
<message><source>Half of the diameter on the label.</source><translation>标称直径的一半。</translation></message>
<message><source>Width of the black-and-white pattern (m)</source><translation>黑白图案的宽度（m）</translation></message>
<message><source>If empty, patterns of about 0.1 to 0.4 m are found.</source><translation>留空则查找约 0.1 至 0.4 m 的图案。</translation></message>
<message><source>Targets further off are not sought.</source><translation>不查找更远的标靶。</translation></message>
<message><source>One row for each target of each scan.</source><translation>每站的每个标靶一行。</translation></message>
<message><source>Point to plane</source><translation>点到面</translation></message>
<message><source>Point to point</source><translation>点到点</translation></message>
<message><source>Metric</source><translation>距离度量</translation></message>
<message><source>Point to point pairs each point with the closest point of the other surface.</source><translation>点到点方式将每个点与另一表面上的最近点配对。</translation></message>
<message><source>Length of each overlap (m)</source><translation>每个重叠区的长度（m）</translation></message>
<message><source>It lies midway between two stations.</source><translation>位于两站正中。</translation></message>
<message><source>Sigma of poses that state none (m)</source><translation>未给出精度的位姿的中误差（m）</translation></message>
<message><source>Of their positions, and of their turns at 20 m.</source><translation>指位置的中误差，以及转角在 20 m 处引起的中误差。</translation></message>
<message><source>Refined poses</source><translation>精配准后的位姿</translation></message>
<message><source>One point for each station.</source><translation>每个测站一个点。</translation></message>
<message><source>Overlaps</source><translation>重叠区</translation></message>
<message><source>Each pair of neighbours, before and after.</source><translation>每对相邻测站在精配准前后的情况。</translation></message>
<message><source>Match targets by their geometry</source><translation>按几何关系匹配标靶</translation></message>
<message><source>Untick to trust all names.</source><translation>取消勾选则完全按名称对应。</translation></message>
<message><source>The scanners are levelled</source><translation>扫描仪均已整平</translation></message>
<message><source>One that the targets show to lean is named and left free.</source><translation>若标靶表明某站倾斜，将指出该站并解算其倾斜。</translation></message>
<message><source>Global adjustment</source><translation>整体平差</translation></message>
<message><source>Station by station</source><translation>逐站拼接</translation></message>
<message><source>Method</source><translation>方法</translation></message>
<message><source>Station by station lets errors pile up, and is there for comparison.</source><translation>逐站拼接会累积误差，仅供对比。</translation></message>
<message><source>Sigma of targets (m)</source><translation>标靶中误差（m）</translation></message>
<message><source>Of each coordinate, where the table has none. It is rescaled to fit the residuals.</source><translation>表中未给出时每个坐标分量的中误差。将按残差重新估计。</translation></message>
<message><source>Grid scale</source><translation>投影长度比</translation></message>
<message><source>Base station</source><translation>基准站</translation></message>
<message><source>Without control, the station that stays put. If empty, the first of the largest group.</source><translation>无控制点时保持不动的测站。留空则取最大连通组的第一站。</translation></message>
<message><source>Matching tolerance (m)</source><translation>匹配限差（m）</translation></message>
<message><source>How far two scans may differ on a distance between targets. Large sigmas widen it.</source><translation>两站测得的标靶间距允许的差值。中误差较大时自动放宽。</translation></message>
<message><source>Tolerance: sigma of points at 7 m (m)</source><translation>限差：7 m 处的点位中误差（m）</translation></message>
<message><source>A station beyond it gets a warning.</source><translation>超限的测站给出警告。</translation></message>
<message><source>One point for each station, with its rotation, sigmas and status.</source><translation>每站一个点，含旋转、中误差和状态。</translation></message>
<message><source>Residuals</source><translation>残差</translation></message>
<message><source>One point for each view of a target: seen minus adjusted.</source><translation>每次标靶观测一个点：观测值减平差值。</translation></message>
<message><source>Adjusted targets</source><translation>平差后的标靶</translation></message>
<message><source>One point for each target, with its sigmas.</source><translation>每个标靶一个点，含中误差。</translation></message>
<message><source>RMS of the 3D residuals (m)</source><translation>三维残差的均方根（m）</translation></message>
<message><source>Number of failed stations</source><translation>解算失败的测站数</translation></message>
<message><source>station, target, then hz, zenith and distance (slope) or scanner-frame x, y and z. Optional: target_height, side.</source><translation>station、target，以及 hz、zenith、distance（斜距）或扫描仪坐标系下的 x、y、z。可选：target_height、side。</translation></message>
<message><source>Degrees</source><translation>度</translation></message>
<message><source>Gon</source><translation>百分度（gon）</translation></message>
<message><source>D.MMSS</source><translation>度.分秒</translation></message>
<message><source>Angle unit</source><translation>角度单位</translation></message>
<message><source>Of hz and zenith. In D.MMSS, 12.3456 is 12° 34′ 56″.</source><translation>水平方向和天顶距的单位。“度.分秒”格式中，12.3456 表示 12°34′56″。</translation></message>
<message><source>Correct for earth curvature</source><translation>进行地球曲率改正</translation></message>
<message><source>Untick for a network that was computed in a flat frame.</source><translation>若控制网按平面框架计算，请取消勾选。</translation></message>
<message><source>The error that the pose may give to points 7 m from the scanner.</source><translation>位姿误差对距扫描仪 7 m 处的点允许造成的误差。</translation></message>
<message><source>Tolerance: sigma of the heading (arcsec)</source><translation>限差：定向中误差（角秒）</translation></message>
<message><source>10″ is 1.5 mm at 30 m.</source><translation>10″ 在 30 m 处为 1.5 mm。</translation></message>
<message><source>Tolerance: residual (m)</source><translation>限差：残差（m）</translation></message>
<message><source>The largest miss at a control point that is kept.</source><translation>所采用控制点上允许的最大不符值。</translation></message>
<message><source>Fail a station as soon as it exceeds a tolerance</source><translation>一旦超限即判定测站失败</translation></message>
<message><source>Otherwise it fails at 5 times the tolerance for a residual, or 25 times that for a sigma.</source><translation>否则，残差超过限差 5 倍或中误差超过限差 25 倍时才判定失败。</translation></message>
<message><source>Smallest miss to reject (m)</source><translation>剔除的最小不符值（m）</translation></message>
<message><source>A point that misses by less is kept, however small the sigmas.</source><translation>不符值小于此值的点一律保留，无论中误差多小。</translation></message>
<message><source>One point for each sight: sighted minus listed.</source><translation>每个观测一个点：观测值减已知值。</translation></message>
<message><source>Trajectory</source><translation>轨迹</translation></message>
<message><source>time, x, y, z, roll, pitch, heading: ours or a vendor's. Or an SBET file.</source><translation>time、x、y、z、roll、pitch、heading：本插件或厂商软件的成果，也可以是 SBET 文件。</translation></message>
<message><source>Height of the geoid (m)</source><translation>高程异常（m）</translation></message>
<message><source>For an SBET file, whose heights are above the ellipsoid. It is subtracted from them.</source><translation>用于 SBET 文件，其高程为大地高。将从中减去此值。</translation></message>
<message><source>Sightings</source><translation>标靶观测</translation></message>
<message><source>Where the sensors sit on the trolley.</source><translation>各传感器在小车上的安置参数。</translation></message>
<message><source>RTS smoother</source><translation>RTS 平滑</translation></message>
<message><source>Four-parameter sections</source><translation>分段四参数</translation></message>
<message><source>The smoother is the more accurate.</source><translation>RTS 平滑的精度更高。</translation></message>
<message><source>Sigma of sightings (m)</source><translation>标靶观测中误差（m）</translation></message>
<message><source>Check points</source><translation>检查点</translation></message>
<message><source>Ids to hold back from the adjustment, separated by commas.</source><translation>不参与平差的点号，以逗号分隔。</translation></message>
<message><source>Tolerance: sigma of lining points (m)</source><translation>限差：衬砌点位中误差（m）</translation></message>
<message><source>Stretches beyond it are reported.</source><translation>超限的区段将写入报告。</translation></message>
<message><source>Gyro bias (°/h)</source><translation>陀螺零偏（°/h）</translation></message>
<message><source>From the data sheet. Where the data show a poorer sensor, they win.</source><translation>取自产品说明书。若数据表明传感器更差，则以数据为准。</translation></message>
<message><source>Gyro noise (°/√h)</source><translation>陀螺角度随机游走（°/√h）</translation></message>
<message><source>Accelerometer bias (µg)</source><translation>加速度计零偏（µg）</translation></message>
<message><source>Odometer noise (mm/√m)</source><translation>里程计噪声（mm/√m）</translation></message>
<message><source>Adjusted trajectory</source><translation>平差后的轨迹</translation></message>
<message><source>A CSV file, with sigmas.</source><translation>CSV 文件，含中误差。</translation></message>
<message><source>Path</source><translation>行进路线</translation></message>
<message><source>The trolley's path, with the time as M.</source><translation>小车的行进路线，M 值为时间。</translation></message>
<message><source>Path by sigma</source><translation>按中误差显示的路线</translation></message>
<message><source>The path in short pieces, each with the sigma of its lining points.</source><translation>分成小段的路线，每段带有衬砌点位中误差。</translation></message>
<message><source>One point for each sighting: sighted minus listed.</source><translation>每次标靶观测一个点：观测值减已知值。</translation></message>
<message><source>time, gx, gy, gz, ax, ay, az.</source><translation>time、gx、gy、gz、ax、ay、az。</translation></message>
<message><source>Forward, right, down</source><translation>前、右、下</translation></message>
<message><source>Right, forward, up</source><translation>右、前、上</translation></message>
<message><source>Forward, left, up</source><translation>前、左、上</translation></message>
<message><source>IMU axes</source><translation>IMU 轴向</translation></message>
<message><source>The directions of the log's x, y and z.</source><translation>记录中 x、y、z 的指向。</translation></message>
<message><source>Increments</source><translation>增量</translation></message>
<message><source>Rates</source><translation>速率</translation></message>
<message><source>IMU readings</source><translation>IMU 输出类型</translation></message>
<message><source>Increments are radians and m/s over the interval that ends at each time. Rates are those per second.</source><translation>增量是截至各时刻的采样间隔内的弧度和 m/s 值；速率是其每秒的值。</translation></message>
<message><source>Latitude (degrees)</source><translation>纬度（度）</translation></message>
<message><source>Negative in the south.</source><translation>南纬为负。</translation></message>
<message><source>Roll (degrees)</source><translation>横滚角（度）</translation></message>
<message><source>Sigma of the roll (degrees)</source><translation>横滚角中误差（度）</translation></message>
<message><source>Pitch (degrees)</source><translation>俯仰角（度）</translation></message>
<message><source>Sigma of the pitch (degrees)</source><translation>俯仰角中误差（度）</translation></message>
<message><source>Heading (degrees)</source><translation>航向角（度）</translation></message>
<message><source>Sigma of the heading (degrees)</source><translation>航向角中误差（度）</translation></message>
<message><source>Targets in the scanner's frame</source><translation>扫描仪坐标系下的标靶</translation></message>
<message><source>id, x, y, z.</source><translation>id、x、y、z。</translation></message>
<message><source>Marks in the trolley's frame</source><translation>车体坐标系下的标志点</translation></message>
<message><source>id, x forward, y right, z down, from the track centre on the rail plane.</source><translation>id，x 向前、y 向右、z 向下，原点为轨面上的轨道中心。</translation></message>
<message><source>Targets and marks by total station</source><translation>全站仪测得的标靶和标志点</translation></message>
<message><source>id, x east, y north, z up, in any levelled frame.</source><translation>id，x 向东、y 向北、z 向上，可为任意整平的坐标系。</translation></message>
<message><source>IMU attitude during the survey</source><translation>测量期间的 IMU 姿态</translation></message>
<message><source>roll, pitch and true heading, in degrees.</source><translation>roll、pitch 和真航向角 heading，单位为度。</translation></message>
<message><source>Meridian convergence (degrees)</source><translation>子午线收敛角（度）</translation></message>
<message><source>True minus grid heading, in the total station's frame. If empty, the IMU's heading mounting stays 0.</source><translation>全站仪坐标系中真方位角减坐标方位角。留空则 IMU 的航向安装角保持为 0。</translation></message>
<message><source>Turn-round readings</source><translation>调头读数</translation></message>
<message><source>face (forward or reverse), with the inclinometer's roll, the IMU's heading, or both, in degrees.</source><translation>face（forward 或 reverse），以及倾角仪的 roll、IMU 的 heading 或两者，单位为度。</translation></message>
<message><source>Length of a test run (m)</source><translation>试验段长度（m）</translation></message>
<message><source>As surveyed along the track.</source><translation>沿轨道实测的长度。</translation></message>
<message><source>The odometer's reading of it (m)</source><translation>里程计在该段的读数（m）</translation></message>
<message><source>End minus start.</source><translation>终点读数减起点读数。</translation></message>
<message><source>With its sigmas and residuals.</source><translation>含中误差和残差。</translation></message>
<message><source>{}: more files</source><translation>{}：更多文件</translation></message>
<message><source>More files or folders of the same survey, read as one cloud with the first.</source><translation>同一次测量的其他文件或文件夹，与第一个文件合为一个点云读取。</translation></message>
<message><source>Longest step in the trajectory (s)</source><translation>轨迹的最大时间间隔（s）</translation></message>
<message><source>A longer one is a gap. If empty, five times the usual step.</source><translation>更长的间隔视为中断。留空则取通常间隔的五倍。</translation></message>
<message><source>From time (s)</source><translation>起始时间（s）</translation></message>
<message><source>Earlier points are left out.</source><translation>更早的点不予处理。</translation></message>
<message><source>To time (s)</source><translation>终止时间（s）</translation></message>
<message><source>Points from this time on are left out.</source><translation>此时刻及以后的点不予处理。</translation></message>
<message><source>Cloud</source><translation>点云</translation></message>
<message><source>In map coordinates.</source><translation>地图坐标系下。</translation></message>
<message><source>Number of points placed</source><translation>已定位的点数</translation></message>
<message><source>Number of points outside the trajectory's time</source><translation>超出轨迹时段的点数</translation></message>
<message><source>Number of points in its gaps</source><translation>位于轨迹中断处的点数</translation></message>
<message><source>Attitude log</source><translation>姿态记录</translation></message>
<message><source>Instead of an IMU log: time, roll, pitch and true heading.</source><translation>可代替 IMU 记录：time、roll、pitch 和真航向角 heading。</translation></message>
<message><source>time, and the cumulative distance, which falls while reversing.</source><translation>time 和累计距离 distance，倒车时距离减小。</translation></message>
<message><source>Needed if there is no control with a CRS.</source><translation>没有带坐标系的控制点时必须填写。</translation></message>
<message><source>Inclinometer log</source><translation>倾角仪记录</translation></message>
<message><source>time and roll. It ties the roll at the first and the last standstill.</source><translation>time 和 roll。用于在首末两次静止时约束横滚角。</translation></message>
<message><source>Moving average of the attitude (s)</source><translation>姿态滑动平均窗口（s）</translation></message>
<message><source>Centred, so it does not lag. 0 for none.</source><translation>窗口居中，因而没有滞后。0 表示不平滑。</translation></message>
<message><source>Dead-reckoned trajectory</source><translation>航位推算轨迹</translation></message>
<message><source>A CSV file.</source><translation>CSV 文件。</translation></message>
<message><source>Size of the targets (m)</source><translation>标靶尺寸（m）</translation></message>
<message><source>A pattern's width or a sphere's diameter. If empty, 0.3 or 0.145.</source><translation>图案宽度或靶球直径。留空则取 0.3 或 0.145。</translation></message>
<message><source>First target</source><translation>第一个标靶</translation></message>
<message><source>The id of the first one that was scanned.</source><translation>最先扫描到的标靶的点号。</translation></message>
<message><source>Picked points</source><translation>手工选取的点</translation></message>
<message><source>id, x, y, z in the trajectory's own frame. With these, nothing is sought.</source><translation>轨迹自身坐标系下的 id、x、y、z。给出后不再自动查找。</translation></message>
<message><source>Each target's time and centre in the scanner's frame.</source><translation>每个标靶的时间及其在扫描仪坐标系下的中心。</translation></message>
<message><source>Point cloud</source><translation>点云</translation></message>
<message><source>The tunnel in map coordinates.</source><translation>地图坐标系下的隧道点云。</translation></message>
<message><source>Start at the other end</source><translation>从另一端起算</translation></message>
<message><source>Turns the direction of the chainage round.</source><translation>使里程方向反向。</translation></message>
<message><source>Wander of the centres to allow (m)</source><translation>允许的中心摆动量（m）</translation></message>
<message><source>Raise it for fewer elements, and lower it for more. If empty, it is taken from the data.</source><translation>增大则线元减少，减小则线元增多。留空则由数据确定。</translation></message>
<message><source>Axis</source><translation>中轴线</translation></message>
<message><source>One line, with the chainage as M.</source><translation>一条线，M 值为里程。</translation></message>
<message><source>Section centres</source><translation>断面中心</translation></message>
<message><source>The centres that the axis was fitted to.</source><translation>用于拟合中轴线的各中心点。</translation></message>
<message><source>Length in plan (m)</source><translation>平面长度（m）</translation></message>
<message><source>RMS of the centres about the axis (m)</source><translation>断面中心相对中轴线的均方根（m）</translation></message>
<message><source>A line with Z; its M, if any, is the chainage. Without one, the tunnel's axis is found first.</source><translation>带 Z 值的线；若有 M 值则作为里程。未提供时先提取隧道中轴线。</translation></message>
<message><source>From chainage (m)</source><translation>起始里程（m）</translation></message>
<message><source>The first chainage to work on.</source><translation>开始处理的里程。</translation></message>
<message><source>To chainage (m)</source><translation>终止里程（m）</translation></message>
<message><source>The work stops just short of it, so that stretches join.</source><translation>处理到此里程之前为止，以便各区段衔接。</translation></message>
<message><source>Ignore points further from the alignment than (m)</source><translation>忽略距线路中线超过此值的点（m）</translation></message>
<message><source>Lower it to shut out a neighbouring bore.</source><translation>减小此值可排除相邻隧道。</translation></message>
<message><source>Classified cloud</source><translation>已分类的点云</translation></message>
<message><source>With FROM or TO, only the points between them.</source><translation>给出起止里程时，仅包含其间的点。</translation></message>
<message><source>Points of lining</source><translation>衬砌点数</translation></message>
<message><source>Points of floor</source><translation>道床点数</translation></message>
<message><source>Points of fittings</source><translation>附属设施点数</translation></message>
<message><source>Points of noise</source><translation>噪点数</translation></message>
<message><source>A line with Z; its M, if any, is the chainage. The track's centre on the rail plane.</source><translation>带 Z 值的线；若有 M 值则作为里程。应为轨面上的轨道中心线。</translation></message>
<message><source>Gauge</source><translation>限界</translation></message>
<message><source>A table of offset and height in metres, a line or polygon layer, or a DXF; with the alignment at 0, 0. A column 'half_width' is mirrored.</source><translation>以米为单位的偏距和高度表、线或面图层，或 DXF；线路中线位于 0, 0。列名为“half_width”时按对称补全。</translation></message>
<message><source>Chainage and cant in metres, positive where the left rail is the higher.</source><translation>里程和超高，单位为米，左股钢轨较高时为正。</translation></message>
<message><source>Cant base (m)</source><translation>超高基准宽度（m）</translation></message>
<message><source>Between the rails' centres, over which cant is measured.</source><translation>两股钢轨中心的间距，超高按此宽度量取。</translation></message>
<message><source>Vehicle length (m)</source><translation>车体长度（m）</translation></message>
<message><source>With the bogies' distance, it widens the gauge on curves. 0 takes the gauge as it is.</source><translation>与车辆定距一起用于曲线地段的限界加宽。0 表示不加宽。</translation></message>
<message><source>Distance between bogies (m)</source><translation>车辆定距（m）</translation></message>
<message><source>From pivot to pivot.</source><translation>两转向架中心之间的距离。</translation></message>
<message><source>Interval (m)</source><translation>间距（m）</translation></message>
<message><source>Sections fall on its whole multiples in chainage.</source><translation>断面位于此间距的整倍数里程处。</translation></message>
<message><source>Points that make an obstacle</source><translation>构成障碍物的最少点数</translation></message>
<message><source>Fewer than this together, and not in a row as on a cable, are stray returns. With 1 every point counts.</source><translation>聚在一起的点少于此数且不像电缆那样成排时，视为噪点。为 1 时每个点都计入。</translation></message>
<message><source>Size of an obstacle (m)</source><translation>障碍物尺度（m）</translation></message>
<message><source>Within which they must lie. If empty, it is 0.03 to 0.25 m, by the density of the points.</source><translation>上述各点须位于此范围内。留空则按点密度取 0.03 至 0.25 m。</translation></message>
<message><source>Ignore points below (m)</source><translation>忽略低于此高度的点（m）</translation></message>
<message><source>Above the canted rail plane. Use it where the gauge reaches down to the rails.</source><translation>自含超高的轨面起算。限界下延至钢轨时可使用。</translation></message>
<message><source>Least coverage for 'clear'</source><translation>判为“未侵限”的最小覆盖率</translation></message>
<message><source>The share of the directions above and beside the gauge in which each metre must have points.</source><translation>每米范围内，限界上方和两侧必须有点的方向所占的比例。</translation></message>
<message><source>Longest gap for 'clear' (m)</source><translation>判为“未侵限”的最大空缺（m）</translation></message>
<message><source>Along the track, as between profiles.</source><translation>沿线路方向，例如相邻扫描断面之间的距离。</translation></message>
<message><source>Intrusions</source><translation>侵限位置</translation></message>
<message><source>The footprint of each, with its extent and depth.</source><translation>每处的平面范围，含长度和侵限量。</translation></message>
<message><source>Clearance by chainage</source><translation>各里程的净空</translation></message>
<message><source>The least within half an interval of each section.</source><translation>每个断面前后半个间距内的最小值。</translation></message>
<message><source>Ignored points</source><translation>被忽略的点</translation></message>
<message><source>Stray returns that would have lessened a clearance.</source><translation>若计入会使净空减小的噪点。</translation></message>
<message><source>Least clearance (m)</source><translation>最小净空（m）</translation></message>
<message><source>Number of intrusions</source><translation>侵限处数</translation></message>
<message><source>Number of sections not checked</source><translation>未检查的断面数</translation></message>
<message><source>Later survey</source><translation>后期测量</translation></message>
<message><source>Earlier survey</source><translation>前期测量</translation></message>
<message><source>In the same CRS, and tied to the same control.</source><translation>须为同一坐标系，并联测同一控制网。</translation></message>
<message><source>A line with Z; its M, if any, is the chainage. Both surveys are placed on it.</source><translation>带 Z 值的线；若有 M 值则作为里程。两期数据都按此线定位。</translation></message>
<message><source>Registration error (m)</source><translation>配准误差（m）</translation></message>
<message><source>The sigma of one survey's position relative to the other. It is part of the level of detection.</source><translation>两期数据相对位置的中误差，计入最小可检测变形量。</translation></message>
<message><source>Warning limit (m)</source><translation>预警值（m）</translation></message>
<message><source>Alarm limit (m)</source><translation>报警值（m）</translation></message>
<message><source>Cell size (m)</source><translation>像元大小（m）</translation></message>
<message><source>Of the raster. If empty, it is the finest from 0.1 m up at which cells hold a few points each.</source><translation>栅格的像元大小。留空则自 0.1 m 起，取每个像元都含有若干点的最小值。</translation></message>
<message><source>Include the floor</source><translation>包含道床</translation></message>
<message><source>The track bed is otherwise left out.</source><translation>否则不计道床。</translation></message>
<message><source>Change map</source><translation>变形展开图</translation></message>
<message><source>Unrolled. Its bands are the change, its level of detection, and 1 if significant.</source><translation>各波段依次为变形量、最小可检测变形量、是否显著（1 为显著）。</translation></message>
<message><source>Change by chainage</source><translation>各里程的变形</translation></message>
<message><source>A point on the alignment for each section.</source><translation>每个断面在线路中线上的一个点。</translation></message>
<message><source>Share of the compared cells that changed significantly</source><translation>已比较像元中显著变形的比例</translation></message>
<message><source>A line with Z; its M, if any, is the chainage. The design is placed on it.</source><translation>带 Z 值的线；若有 M 值则作为里程。设计断面按此线定位。</translation></message>
<message><source>Design outline</source><translation>设计轮廓</translation></message>
<message><source>A table of offset and height in metres, a line or polygon layer, or a DXF; with the alignment at 0, 0. A chainage column gives several.</source><translation>以米为单位的偏距和高度表、线或面图层，或 DXF；线路中线位于 0, 0。含里程列时可给出多个轮廓。</translation></message>
<message><source>Design radius (m)</source><translation>设计半径（m）</translation></message>
<message><source>In place of an outline.</source><translation>可代替设计轮廓。</translation></message>
<message><source>Design height (m)</source><translation>设计高度（m）</translation></message>
<message><source>Of the circle's centre above the alignment. An outline is raised by it.</source><translation>圆心高出线路中线的高度。设计轮廓按此值抬高。</translation></message>
<message><source>Design offset (m)</source><translation>设计偏距（m）</translation></message>
<message><source>Moves the circle or the outline to the right.</source><translation>将圆或轮廓向右平移。</translation></message>
<message><source>Blend between design outlines</source><translation>在设计轮廓之间渐变</translation></message>
<message><source>Otherwise each outline holds from its chainage to the next.</source><translation>否则每个轮廓自其里程起一直适用到下一个轮廓。</translation></message>
<message><source>Tolerance outside the design (m)</source><translation>超挖限差（m）</translation></message>
<message><source>Beyond it, the lining becomes a patch.</source><translation>超过此值的衬砌列为超限区域。</translation></message>
<message><source>Tolerance inside the design (m)</source><translation>欠挖限差（m）</translation></message>
<message><source>Smallest patch (m²)</source><translation>最小超限面积（m²）</translation></message>
<message><source>Smaller ones are not listed.</source><translation>更小的区域不予列出。</translation></message>
<message><source>Deviation map</source><translation>偏差展开图</translation></message>
<message><source>In metres. x is the chainage, and y the distance round from the crown.</source><translation>单位为米。x 为里程，y 为自拱顶起的环向距离。</translation></message>
<message><source>Intensity image</source><translation>反射强度影像</translation></message>
<message><source>Unrolled in the same way. Seepage shows dark.</source><translation>展开方式相同。渗漏水处显示为暗色。</translation></message>
<message><source>Deviation by chainage</source><translation>各里程的偏差</translation></message>
<message><source>Patches out of tolerance</source><translation>超限区域</translation></message>
<message><source>The footprint of each.</source><translation>每处的平面范围。</translation></message>
<message><source>Mean of the deviations (m)</source><translation>平均偏差（m）</translation></message>
<message><source>MAE of the deviations (m)</source><translation>平均绝对偏差（m）</translation></message>
<message><source>RMSE of the deviations (m)</source><translation>偏差的均方根（m）</translation></message>
<message><source>Volume outside the design (m³)</source><translation>超挖方量（m³）</translation></message>
<message><source>Volume inside the design (m³)</source><translation>欠挖方量（m³）</translation></message>
<message><source>Share of the design outline that was measured</source><translation>设计轮廓中已测到的比例</translation></message>
<message><source>Sections</source><translation>断面</translation></message>
<message><source>The outlines from 'Cut sections'.</source><translation>“提取断面”得到的轮廓线。</translation></message>
<message><source>Only the sections on its whole multiples are used. If empty, all are.</source><translation>仅使用其整倍数里程处的断面。留空则全部使用。</translation></message>
<message><source>Project</source><translation>工程名称</translation></message>
<message><source>For the title block.</source><translation>用于标题栏。</translation></message>
<message><source>A4</source><translation>A4</translation></message>
<message><source>A3</source><translation>A3</translation></message>
<message><source>Paper</source><translation>图幅</translation></message>
<message><source>In landscape, with one section on each sheet.</source><translation>横向，每幅一个断面。</translation></message>
<message><source>Scale</source><translation>比例尺</translation></message>
<message><source>50 is 1:50. If empty, it is the largest usual scale that fits.</source><translation>50 表示 1:50。留空则取能容纳图形的最大常用比例尺。</translation></message>
<message><source>Exaggeration</source><translation>放大倍数</translation></message>
<message><source>Of the deviations. If empty, it suits their size.</source><translation>偏差的放大倍数。留空则按偏差大小自动选取。</translation></message>
<message><source>Sheets</source><translation>图纸</translation></message>
<message><source>One for each section.</source><translation>每个断面一幅。</translation></message>
<message><source>CAD drawing</source><translation>CAD 图形</translation></message>
<message><source>At full size in metres, in rows of ten.</source><translation>按实际尺寸绘制，单位为米，每行十个。</translation></message>
<message><source>Section drawings</source><translation>断面图</translation></message>
<message><source>Laid out in plan, to the right of the alignment.</source><translation>在平面图上排列于线路中线右侧。</translation></message>
<message><source>Angle step (degrees)</source><translation>角度步长（度）</translation></message>
<message><source>Between vertices, as seen from the section's centre.</source><translation>自断面中心看，相邻顶点之间的夹角。</translation></message>
<message><source>To measure the mesh against.</source><translation>用于评定网格的精度。</translation></message>
<message><source>Subtract a local origin</source><translation>减去局部原点</translation></message>
<message><source>For viewers that keep seven digits, such as Blender. The origin is noted in the file and the report.</source><translation>适用于 Blender 等只保留七位有效数字的软件。原点记录在文件和报告中。</translation></message>
<message><source>Mesh</source><translation>网格模型</translation></message>
<message><source>Number of triangles</source><translation>三角形数</translation></message>
<message><source>Mean distance of the points within 0.1 m of the mesh (m)</source><translation>距网格 0.1 m 以内各点的平均距离（m）</translation></message>
<message><source>RMS of those distances (m)</source><translation>上述距离的均方根（m）</translation></message>
<message><source>Ring width (m)</source><translation>环宽（m）</translation></message>
<message><source>If empty, it is taken from the joints.</source><translation>留空则由环缝确定。</translation></message>
<message><source>Rings</source><translation>管片环</translation></message>
<message><source>A point at the centre of each.</source><translation>每环中心一个点。</translation></message>
<message><source>Joints</source><translation>接缝</translation></message>
<message><source>Between rings and between segments, each with its largest step.</source><translation>环缝和纵缝，各带最大错台量。</translation></message>
<message><source>Thickness (m)</source><translation>切片厚度（m）</translation></message>
<message><source>Of the slab of points for each section. If empty, it is as thin as their density allows, up to 0.9 m.</source><translation>每个断面所用点云切片的厚度。留空则按点密度尽量取薄，最大 0.9 m。</translation></message>
<message><source>Automatic</source><translation>自动</translation></message>
<message><source>Circle</source><translation>圆</translation></message>
<message><source>Ellipse</source><translation>椭圆</translation></message>
<message><source>Free</source><translation>任意形状</translation></message>
<message><source>Shape</source><translation>形状</translation></message>
<message><source>Automatic fits a circle, or an ellipse where that is clearly better, or else leaves the shape free.</source><translation>“自动”拟合圆；椭圆明显更好时拟合椭圆；否则按任意形状处理。</translation></message>
<message><source>Fill gaps from the fitted shape</source><translation>用拟合形状填补空缺</translation></message>
<message><source>Adds the fitted circle or ellipse across each gap, as a separate feature with 'filled' = 1.</source><translation>在每处空缺补上拟合的圆或椭圆，作为“filled”= 1 的单独要素。</translation></message>
<message><source>Chords</source><translation>弦长</translation></message>
<message><source>Degrees. 60 spans that angle evenly about the crown; 45:225 runs between two angles, clockwise from the crown.</source><translation>单位为度。60 表示以拱顶为中心、张角 60° 的弦；45:225 表示自拱顶顺时针量取的两个角度之间的弦。</translation></message>
<message><source>Angle between vertices (degrees)</source><translation>顶点间夹角（度）</translation></message>
<message><source>As seen from the section's centre.</source><translation>自断面中心量取。</translation></message>
<message><source>Least coverage without a warning</source><translation>不给出警告的最小覆盖率</translation></message>
<message><source>A share of the directions round the centre.</source><translation>占中心周围全部方向的比例。</translation></message>
<message><source>The measured outlines, in 3D.</source><translation>实测的三维轮廓线。</translation></message>
<message><source>Summary</source><translation>汇总</translation></message>
<message><source>One point for each section, at its centre.</source><translation>每个断面一个点，位于其中心。</translation></message>
<message><source>One line for each chord of each section.</source><translation>每个断面的每条弦一条线。</translation></message>
<message><source>Positioning report</source><translation>定位报告</translation></message>
<message><source>Section summary</source><translation>断面汇总</translation></message>
<message><source>Sections report</source><translation>断面报告</translation></message>
<message><source>Trajectory report</source><translation>轨迹报告</translation></message>
<message><source>Adjust a trajectory to control</source><translation>按控制点平差轨迹</translation></message>
<message><source>Trolley scans</source><translation>小车移动扫描</translation></message>
<message><source>Fits a trajectory, of any origin and heading, to sightings of control points.</source><translation>将任意原点和航向的轨迹附合到控制点观测上。</translation></message>
<message><source>A wrong sighting is rejected. Each one is also left out in turn, and the report shows how far it then misses and the sigma along the line, so that you see where more control is needed.</source><translation>错误的观测将被剔除。还会逐个留出观测进行检验；报告给出其不符值和沿线中误差，便于判断何处需要加密控制点。</translation></message>
<message><source>Example: give the navigated trajectory and its sightings, and hold one control point back as a check.</source><translation>示例：给出推算的轨迹及其标靶观测，并留出一个控制点作为检查点。</translation></message>
<message><source>Align an IMU at rest</source><translation>IMU 静态初始对准</translation></message>
<message><source>Finds a standstill in an IMU log, and the roll, pitch and true heading at its end, with their sigmas.</source><translation>在 IMU 记录中查找静止时段，求出其结束时的横滚角、俯仰角、真航向角及中误差。</translation></message>
<message><source>The trolley may rock. Gyros that are too poor to find north are reported. Navigation does this step by itself; use this tool to check a log on site.</source><translation>允许小车晃动。陀螺精度不足以寻北时会给出提示。导航解算会自动完成此步；本工具用于在现场检查记录。</translation></message>
<message><source>Example: give the first five minutes of imu.csv and the site's latitude.</source><translation>示例：给出 imu.csv 的前五分钟和测区纬度。</translation></message>
<message><source>Apply poses to scans</source><translation>按位姿转换扫描数据</translation></message>
<message><source>Static scans</source><translation>静态扫描</translation></message>
<message><source>Moves each scan into the map by its station's pose, and writes one merged cloud, one cloud per scan, or both.</source><translation>按测站位姿将各站扫描转换到地图坐标系，输出合并点云、分站点云或两者。</translation></message>
<message><source>Every attribute is kept, except that each point's source id becomes its station's number: 7 for S07, or the row in the poses table if the names have no distinct numbers. Coordinates are stored to 0.1 mm.</source><translation>保留全部属性，但点源编号改为测站编号：S07 为 7；若站名中没有互不相同的数字，则取位姿表中的行号。坐标保存到 0.1 mm。</translation></message>
<message><source>Example: give S01.laz and S02.laz, and poses whose stations are S01 and S02.</source><translation>示例：给出 S01.laz 和 S02.laz，以及测站为 S01 和 S02 的位姿。</translation></message>
<message><source>Find the tunnel axis</source><translation>提取隧道中轴线</translation></message>
<message><source>Tunnel geometry</source><translation>隧道几何</translation></message>
<message><source>Finds one smooth line through the centres of the tunnel's sections, and splits it into lines, arcs and transitions.</source><translation>求出通过各断面中心的一条光滑曲线，并将其分为直线、圆曲线和缓和曲线。</translation></message>
<message><source>In a round tunnel it runs through the centre of the lining, so the track bed does not lift it. In any other it runs through the centroid of the opening. It is bridged across gaps in the scans, and each gap is reported.</source><translation>圆形隧道中，中轴线通过衬砌圆心，不会被道床抬高；其他隧道中则通过净空断面的形心。扫描空缺处自动连接，并逐处报告。</translation></message>
<message><source>The cloud should hold one tunnel. Chainage rises in the order in which the cloud was scanned, and is the line's M.</source><translation>点云中应只有一条隧道。里程沿扫描顺序增加，存为线的 M 值。</translation></message>
<message><source>Example: give the merged cloud, and a start chainage of 12000 for a tunnel that begins at K12+000.</source><translation>示例：给出合并的点云；隧道起点为 K12+000 时，起点里程填 12000。</translation></message>
<message><source>Calibrate a trolley</source><translation>标定轨道小车</translation></message>
<message><source>Finds where the scanner sits on the trolley, and the other sensors' errors, and writes the calibration.</source><translation>求出扫描仪在小车上的安置参数及其他传感器的误差，并写出标定文件。</translation></message>
<message><source>With the trolley at rest, scan four or more targets round it. Measure them with a total station, and four or more marks whose places on the trolley are known. The other readings are optional.</source><translation>小车静止时，扫描其周围至少四个标靶。用全站仪测量这些标靶，以及车上至少四个位置已知的标志点。其他读数为可选。</translation></message>
<message><source>Example: give three tables with the same ids: targets by the scanner, marks on the trolley, and both by total station.</source><translation>示例：给出点号一致的三张表：扫描仪测得的标靶、车上的标志点，以及全站仪测得的两者。</translation></message>
<message><source>Check installation</source><translation>检查安装</translation></message>
<message><source>Prepare</source><translation>准备</translation></message>
<message><source>Lists the packages and programs that Tunnel Survey uses: which are present, what each missing one would add, and the command that installs it on this system.</source><translation>列出 Tunnel Survey 所用的软件包和程序：哪些已安装、缺少的各有什么作用，以及在本系统上的安装命令。</translation></message>
<message><source>Example: run it after installing, and open the report.</source><translation>示例：安装后运行本工具，并打开报告。</translation></message>
<message><source>Compare with check points</source><translation>与检查点比较</translation></message>
<message><source>Compares points measured in the cloud with independent coordinates of the same points.</source><translation>将点云中量取的点与这些点的独立坐标进行比较。</translation></message>
<message><source>Points are paired by id, and one may be measured more than once. Every pair counts, however large its difference.</source><translation>各点按点号配对，同一点可多次量取。无论较差多大，每一对都计入统计。</translation></message>
<message><source>The check is only as independent as the points: leave them out of the control that positioned the scans.</source><translation>检查点必须独立：请勿将其用作扫描定位的控制点。</translation></message>
<message><source>Example: pick target centres in the merged cloud, and give their total station coordinates as the control.</source><translation>示例：在合并点云中量取标靶中心，并以其全站仪坐标作为控制点。</translation></message>
<message><source>Classify tunnel points</source><translation>隧道点云分类</translation></message>
<message><source>Classes each point as lining (64), floor (2), fitting (65) or noise (7), in a tunnel of any section.</source><translation>将任意断面隧道的每个点分为衬砌（64）、道床（2）、附属设施（65）或噪点（7）。</translation></message>
<message><source>Example: classify a merged cloud, then filter it to class 64 for a model of the bare lining.</source><translation>示例：对合并点云分类，再筛选第 64 类，得到纯衬砌点云。</translation></message>
<message><source>Check clearance</source><translation>限界检测</translation></message>
<message><source>Sweeps a gauge along the track, and finds the least clearance by chainage and everything that fouls it.</source><translation>使限界沿轨道移动，求出各里程的最小净空和所有侵限物。</translation></message>
<message><source>Compare two surveys</source><translation>两期变形对比</translation></message>
<message><source>Measures how the lining moved between two surveys, with the least change that could be detected in each place.</source><translation>求出衬砌在两期测量之间的变形，以及各处的最小可检测变形量。</translation></message>
<message><source>Example: give this year's cloud, last year's as the earlier survey, and the same alignment as last year.</source><translation>示例：给出今年的点云，以去年的点云为前期测量，并使用与去年相同的线路中线。</translation></message>
<message><source>Control points to profiles</source><translation>从控制点到断面</translation></message>
<message><source>Whole jobs</source><translation>完整流程</translation></message>
<message><source>Positions each scanner from its sights to control points, merges the scans, and cuts sections.</source><translation>根据对控制点的观测确定各站位姿，合并扫描数据并提取断面。</translation></message>
<message><source>Example: make a sample survey, then give its control.csv, its observations.csv and its scans.</source><translation>示例：生成一组示例数据，再给出其 control.csv、observations.csv 和扫描数据。</translation></message>
<message><source>Detect targets in scans</source><translation>识别扫描中的标靶</translation></message>
<message><source>Finds spheres of a known radius, or black-and-white targets, in each scan, and gives their centres in the scanner's frame.</source><translation>在各站扫描中查找已知半径的靶球或黑白标靶，给出其在扫描仪坐标系下的中心。</translation></message>
<message><source>A sphere needs about 25 points. It must stand free and have the right size, so pipes, lamps and other globes are passed over. The names T1, T2 and so on mean nothing from one scan to the next: registration matches them.</source><translation>一个靶球约需 25 个点，且须独立放置、尺寸正确，因此管道、灯具和其他球体不会被误认。T1、T2 等名称在各站之间没有对应关系，由配准来匹配。</translation></message>
<message><source>Example: for spheres that are sold as 145 mm, give a radius of 0.0725.</source><translation>示例：标称 145 mm 的靶球，半径填 0.0725。</translation></message>
<message><source>Measure deviation from the design</source><translation>与设计断面的偏差（超欠挖）</translation></message>
<message><source>Measures the lining against its design: an unrolled map, statistics by chainage, volumes, and the patches that are out of tolerance.</source><translation>将衬砌与设计比较：给出展开图、各里程的统计值、方量和超限区域。</translation></message>
<message><source>Example: for a 5.5 m bore whose centre is 1.85 m above the rails, give a design radius of 2.75 and a design height of 1.85.</source><translation>示例：内径 5.5 m、圆心高出轨面 1.85 m 的隧道，设计半径填 2.75，设计高度填 1.85。</translation></message>
<message><source>Draw sections</source><translation>绘制断面图</translation></message>
<message><source>Draws sections to scale on PDF sheets, in a layered DXF, and beside the alignment on the map.</source><translation>按比例将断面绘制为 PDF 图纸、分层的 DXF，以及地图上线路旁的图形。</translation></message>
<message><source>Each drawing has the measured outline and, if you give them, the design with exaggerated deviations in millimetres, and the gauge. Outlines leave out fittings, so a drawing is no clearance check.</source><translation>每幅图含实测轮廓；如有提供，还绘出设计轮廓、以毫米标注的放大偏差和限界。轮廓不含附属设施，因此断面图不能代替限界检测。</translation></message>
<message><source>Example: for a sheet each 10 m from sections cut each metre, give an interval of 10 and the design radius.</source><translation>示例：断面每米一个而每 10 m 出一幅图时，间距填 10，并给出设计半径。</translation></message>
<message><source>Georeference trolley profiles</source><translation>小车点云地理定位</translation></message>
<message><source>Moves each point of a trolley's profiles into the map, by the calibration and the pose at the point's own time.</source><translation>按标定参数和各点自身时刻的位姿，将小车扫描的每个点转换到地图坐标系。</translation></message>
<message><source>Every attribute is kept. Points outside the trajectory's time, or in a gap in it, are counted and left out; they are never extrapolated.</source><translation>保留全部属性。超出轨迹时段或位于轨迹中断处的点只计数、不输出，绝不外推。</translation></message>
<message><source>Example: give the profiles, the adjusted trajectory and the calibration.</source><translation>示例：给出断面扫描数据、平差后的轨迹和标定文件。</translation></message>
<message><source>Example: import line.xml, then give the line and the cant to 'Check clearance'.</source><translation>示例：导入 line.xml，再将中线和超高用于“限界检测”。</translation></message>
<message><source>Import Leica GSI observations</source><translation>导入徕卡 GSI 观测数据</translation></message>
<message><source>Reads sights from a Leica GSI-8 or GSI-16 file, and averages their two faces and their rounds.</source><translation>从徕卡 GSI-8 或 GSI-16 文件读取观测值，并对盘左盘右和各测回取平均。</translation></message>
<message><source>The result is in degrees and metres, whatever the file's units, with one row for each target of each set-up. A reading that misses the others is left out, with a warning. The spreads are in arc seconds and metres.</source><translation>无论文件采用何种单位，结果均为度和米，每次设站的每个目标一行。与其他读数不符的读数将被剔除并给出警告。离散度的单位为角秒和米。</translation></message>
<message><source>Example: import job.gsi, and give the table to 'Position scanners from control points' as the observations.</source><translation>示例：导入 job.gsi，将所得表格作为“按控制点定位扫描仪”的观测值。</translation></message>
<message><source>Make a mesh</source><translation>生成网格模型</translation></message>
<message><source>Joins measured sections into a triangle mesh without cracks, at the level of detail that you choose.</source><translation>按所选的细节层次，将实测断面连接成无裂缝的三角网。</translation></message>
<message><source>It stays open where nothing was measured. Give the cloud as well to learn how far the mesh lies from it; otherwise it is compared with the outlines.</source><translation>未测到的地方保持开口。同时给出点云可得到网格与点云的距离；否则与轮廓线比较。</translation></message>
<message><source>Example: cut sections each 0.2 m once, then make a light mesh with an interval of 2 and an angle step of 10.</source><translation>示例：先每 0.2 m 提取一次断面，再以间距 2、角度步长 10 生成轻量网格。</translation></message>
<message><source>Navigate a trolley</source><translation>小车导航解算</translation></message>
<message><source>Dead-reckons the trolley's path from an IMU log and the odometer, or from an attitude log and the odometer.</source><translation>由 IMU 记录和里程计，或由姿态记录和里程计，推算小车的行进路线。</translation></message>
<message><source>An IMU needs a standstill somewhere in the run, best of five minutes. The path starts at 0, 0, 0 and is placed by the adjustment. The control points serve here only for the latitude, grid north and the grid scale.</source><translation>使用 IMU 时，作业中须有一段静止时间，最好为五分钟。路线从 0, 0, 0 开始，由平差确定其位置。控制点在此仅用于确定纬度、坐标北和投影长度比。</translation></message>
<message><source>Example: give imu.csv, odometer.csv, calibration.json and control.csv of a sample survey.</source><translation>示例：给出示例数据的 imu.csv、odometer.csv、calibration.json 和 control.csv。</translation></message>
<message><source>Plan scanner set-ups</source><translation>规划扫描测站</translation></message>
<message><source>Spaces scanner set-ups along an alignment so that the points on the wall are nowhere further apart than you want.</source><translation>沿线路布设测站，使洞壁上的点间距处处不超过要求。</translation></message>
<message><source>Rays meet the wall ever more obliquely, so a scan's useful reach is far shorter than the scanner's range.</source><translation>激光与洞壁的交角随距离越来越小，因此单站的有效范围远小于扫描仪的测程。</translation></message>
<message><source>With control points, each set-up lists the nearest eight that it can see round the curves, and the sigmas that a resection on them will give.</source><translation>给出控制点时，每站列出考虑曲线遮挡后可见的最近八个点，以及据此后方交会可达到的中误差。</translation></message>
<message><source>Example: a wall 3 m away, an angular step of 0.5 mrad and a widest spacing of 0.05 m give a reach of 17 m.</source><translation>示例：距洞壁 3 m、角度步长 0.5 mrad、最大点间距 0.05 m 时，有效范围为 17 m。</translation></message>
<message><source>Refine poses on overlaps</source><translation>按重叠区精配准</translation></message>
<message><source>Improves poses by matching the surfaces of neighbouring scans (ICP), for all overlaps at once.</source><translation>通过匹配相邻扫描的表面（ICP），对所有重叠区一并解算以改进位姿。</translation></message>
<message><source>Each pose gives way according to its own sigmas, so a weak station moves and a good one stays. A smooth tube fixes neither the slide along it nor the roll about it: such directions are found and left to the control.</source><translation>各位姿按自身中误差调整：精度差的测站移动，精度好的保持不动。光滑的管状表面无法约束沿轴向的平移和绕轴的旋转；这些方向会被识别出来，仍由控制点确定。</translation></message>
<message><source>Example: give the scans and the poses from resection, then apply the refined poses.</source><translation>示例：给出扫描数据和后方交会得到的位姿，再使用精配准后的位姿转换点云。</translation></message>
<message><source>Register scans on targets</source><translation>按标靶配准扫描</translation></message>
<message><source>Finds every scanner's pose from the targets that neighbouring scans share, in one adjustment of the whole tunnel.</source><translation>利用相邻扫描的公共标靶，对整条隧道一次平差，求出各站位姿。</translation></message>
<message><source>Targets need no names: they are matched by their geometry, which takes three in common, and better five. Names found in the control list keep their identity, and unnamed targets that stand on control points are recognised.</source><translation>标靶无需命名，按几何关系匹配；至少需要三个公共标靶，最好五个。控制点表中已有的名称保持不变，设在控制点上的未命名标靶也能被识别。</translation></message>
<message><source>Example: give the table from 'Detect targets in scans', and the control list.</source><translation>示例：给出“识别扫描中的标靶”得到的表格和控制点表。</translation></message>
<message><source>Position scanners from control points</source><translation>按控制点定位扫描仪</translation></message>
<message><source>Positions each scanner from its own sights to control points, by weighted least squares.</source><translation>根据各站对控制点的观测，用加权最小二乘进行自由设站（后方交会）。</translation></message>
<message><source>A levelled scanner needs two points and a tilted one needs three; four or more let a moved or misnamed point be found and rejected. With two points and only one direction, add a column 'side': left or right of the line from the first point to the second, or north, east, south or west of it.</source><translation>已整平的扫描仪需要两个点，未整平的需要三个；有四个以上时可发现并剔除位移或点号错误的点。只有两个点和一个方向值时，请增加“side”列：位于第一点至第二点连线的 left、right，或其 north、east、south、west。</translation></message>
<message><source>A station beyond a tolerance gets a warning, and one far beyond it fails. A failed station does not stop the others, and its scan is never placed. Each station's message says what is wrong.</source><translation>超限的测站给出警告，严重超限的判为失败。失败的测站不影响其他测站，其扫描数据绝不会被使用。每站的消息说明问题所在。</translation></message>
<message><source>Example: give control.csv and observations.csv of a sample survey. The report names its one moved point.</source><translation>示例：给出示例数据的 control.csv 和 observations.csv。报告会指出其中位移的那个点。</translation></message>
<message><source>Measure rings and joints</source><translation>管片环与错台检测</translation></message>
<message><source>Joints show by their grooves, their shade and the steps across them. That takes about 500 points on a square metre. A step is positive where the face ahead, or the face further clockwise, lies further out.</source><translation>接缝依据凹槽、明暗和两侧的错台来识别，每平方米约需 500 个点。前方一侧或顺时针一侧的表面更靠外时，错台为正。</translation></message>
<message><source>Example: give a trolley's cloud and the design alignment, and sort the joints by their step.</source><translation>示例：给出小车点云和设计线路，再按错台量对接缝排序。</translation></message>
<message><source>Make a sample survey</source><translation>生成示例数据</translation></message>
<message><source>Simulates a survey of a curved metro tunnel with its track bed, cables, brackets and bolt pockets.</source><translation>模拟一段曲线地铁隧道的测量数据，含道床、电缆、支架和螺栓孔。</translation></message>
<message><source>The folder gets the inputs for the other tools, in EPSG:4547, and a README.txt that says what to run. Files named truth_* hold the right answers.</source><translation>文件夹中将生成其他工具所需的输入（EPSG:4547），以及说明操作步骤的 README.txt。名为 truth_* 的文件是真值。</translation></message>
<message><source>Example: make one with control points, then run the model 'Control points to profiles' on its files.</source><translation>示例：生成一组控制点方式的数据，再对其运行“从控制点到断面”模型。</translation></message>
<message><source>Cut sections</source><translation>提取断面</translation></message>
<message><source>Cuts measured outlines square to an alignment, or to the tunnel's own axis, and fits the lining of each.</source><translation>垂直于线路中线或隧道中轴线提取实测轮廓，并拟合各断面的衬砌。</translation></message>
<message><source>An outline follows the measured wall and floor. It breaks where nothing was seen, as behind a cable. Cables, brackets, bolt pockets, the track bed and stray returns take no part in the fitted circle or ellipse.</source><translation>轮廓沿实测的洞壁和道床，在未测到处（如电缆后方）断开。电缆、支架、螺栓孔、道床和噪点不参与圆或椭圆的拟合。</translation></message>
<message><source>The summary has each section's centre, radius, width, height and area, with its coverage and status. A figure that a gap hides is left empty.</source><translation>汇总给出各断面的中心、半径、宽度、高度和面积，以及覆盖率和状态。因空缺而无法确定的数值留空。</translation></message>
<message><source>Example: give the merged cloud, the design alignment and an interval of 5.</source><translation>示例：给出合并的点云和设计线路，间距填 5。</translation></message>
<message><source>Sight targets in trolley profiles</source><translation>识别小车扫描中的标靶</translation></message>
<message><source>Finds the targets on the control points in a trolley's profiles, and names them from the control list by their pattern. The trajectory need not be placed yet.</source><translation>在小车扫描数据中查找控制点上的标靶，并按其分布从控制点表中确定点号。轨迹此时无需已定位。</translation></message>
<message><source>Where the pattern repeats so that two namings fit, the tool stops and asks for the first target. Look at each target's image in the report.</source><translation>若分布重复而有两种命名都吻合，工具将停止并要求给出第一个标靶。请在报告中查看每个标靶的影像。</translation></message>
<message><source>To pick by hand instead, georeference the profiles with this same trajectory, pick named points in that cloud, and give them as picked points.</source><translation>如需手工选点，请先用同一轨迹生成点云，在其中选取并命名各点，再作为“手工选取的点”给出。</translation></message>
<message><source>Example: give the profiles and the navigated trajectory. If asked, name the first target that was passed.</source><translation>示例：给出断面扫描数据和推算的轨迹。若有提示，填写最先经过的标靶。</translation></message>
<message><source>Spheres to profiles</source><translation>从靶球到断面</translation></message>
<message><source>Finds the spheres in each scan, registers all scans on them, merges the scans, and cuts sections.</source><translation>识别各站扫描中的靶球，据此配准全部扫描，合并后提取断面。</translation></message>
<message><source>Example: make a sample survey with spheres, then give its scans and its control.csv.</source><translation>示例：生成一组靶球方式的示例数据，再给出其扫描数据和 control.csv。</translation></message>
<message><source>Trolley logs to profiles</source><translation>从小车记录到断面</translation></message>
<message><source>Navigates the trolley, ties its path to the control points, places the profiles, and cuts sections.</source><translation>解算小车轨迹，将其附合到控制点，生成点云并提取断面。</translation></message>
<message><source>Example: make a sample survey with a trolley, then give its logs, profiles, calibration and control.</source><translation>示例：生成一组轨道小车方式的示例数据，再给出其记录、断面扫描数据、标定文件和控制点。</translation></message>
<message><source>Reading</source><translation>正在读取</translation></message>
<message><source>Tracing</source><translation>正在计算线路</translation></message>
<message><source>Averaging the rounds</source><translation>正在对各测回取平均</translation></message>
<message><source>Looking for control</source><translation>正在查找控制点</translation></message>
<message><source>Simulating the survey</source><translation>正在模拟测量</translation></message>
<message><source>Opening the scans</source><translation>正在打开扫描数据</translation></message>
<message><source>Placing the scans</source><translation>正在转换扫描数据</translation></message>
<message><source>Looking for targets</source><translation>正在查找标靶</translation></message>
<message><source>Matching the overlaps</source><translation>正在匹配重叠区</translation></message>
<message><source>Matching and adjusting</source><translation>正在匹配和平差</translation></message>
<message><source>Positioning the stations</source><translation>正在解算测站</translation></message>
<message><source>Reading the sections</source><translation>正在读取断面</translation></message>
<message><source>Opening the cloud</source><translation>正在打开点云</translation></message>
<message><source>Finding the axis</source><translation>正在提取中轴线</translation></message>
<message><source>Reading the trajectory</source><translation>正在读取轨迹</translation></message>
<message><source>Adjusting</source><translation>正在平差</translation></message>
<message><source>Writing</source><translation>正在写出</translation></message>
<message><source>Reading the log</source><translation>正在读取记录</translation></message>
<message><source>Aligning</source><translation>正在对准</translation></message>
<message><source>Placing the points</source><translation>正在定位各点</translation></message>
<message><source>Reading the logs</source><translation>正在读取各记录</translation></message>
<message><source>Navigating</source><translation>正在导航解算</translation></message>
<message><source>Following the tunnel</source><translation>正在追踪隧道</translation></message>
<message><source>Growing the lining</source><translation>正在提取衬砌</translation></message>
<message><source>Writing the cloud</source><translation>正在写出点云</translation></message>
<message><source>Sweeping the gauge</source><translation>正在检测限界</translation></message>
<message><source>Opening the earlier survey</source><translation>正在打开前期数据</translation></message>
<message><source>Comparing</source><translation>正在比较</translation></message>
<message><source>Measuring the lining</source><translation>正在量测衬砌</translation></message>
<message><source>Writing sheets</source><translation>正在输出图纸</translation></message>
<message><source>Writing the DXF</source><translation>正在写出 DXF</translation></message>
<message><source>Drawing</source><translation>正在绘图</translation></message>
<message><source>Joining the sections</source><translation>正在连接断面</translation></message>
<message><source>Reading the cloud</source><translation>正在读取点云</translation></message>
<message><source>Finding joints</source><translation>正在查找接缝</translation></message>
<message><source>Cutting sections</source><translation>正在提取断面</translation></message>
<message><source>Writing the results</source><translation>正在写出结果</translation></message>
<message><source>Show a section by clicking it</source><translation>点击查看断面</translation></message>
<message><source>New atlas of sections</source><translation>新建断面图集</translation></message>
<message><source>Load the outlines that 'Cut sections' made first.</source><translation>请先加载“提取断面”生成的轮廓线。</translation></message>
<message><source>Open in the modeler: {}</source><translation>在模型设计器中打开：{}</translation></message>
<message><source>no value</source><translation>无数值</translation></message>
<message><source>used</source><translation>已采用</translation></message>
<message><source>rejected</source><translation>已剔除</translation></message>
<message><source>Section</source><translation>断面</translation></message>
<message><source>A change is positive outwards, so settlement of the crown and convergence of the walls are negative. Only lining that both surveys saw is compared: fittings that came or went are no deformation. Each section is judged on its crown, its width, its shift as a whole and the spot that changed most.</source><translation>变形以向外为正，因此拱顶沉降和水平收敛为负。仅比较两期都测到的衬砌：新增或拆除的附属设施不算变形。每个断面按拱顶、宽度、整体位移和变化最大处进行判定。</translation></message>
<message><source>A deviation is positive outwards. The floor, walkways, fittings, bolt pockets and stray returns are left out. Ducts, machines and passages are listed as obstructions. What they hide, or what was not scanned, is no-data and adds nothing to a volume, so read each volume with its coverage. Given a cant, the design turns with the track.</source><translation>偏差以向外为正。道床、走道、附属设施、螺栓孔和噪点均不计入。风管、机械和横通道列为遮挡物。被遮挡或未扫描处为无数据，不计方量，因此方量须结合覆盖率来看。给出超高后，设计断面随轨道旋转。</translation></message>
<message><source>A line with Z; its M, if any, is the chainage. For the widening on curves. Without one, the line through the sections serves.</source><translation>带 Z 值的线；如有 M 值，即为里程。用于曲线加宽。未给出时，使用穿过各断面的线。</translation></message>
<message><source>Ducts, machines and passages that hide the lining, and things that may be rock or equipment.</source><translation>遮挡衬砌的风管、机械和横通道，以及可能是岩石或设备的物体。</translation></message>
<message><source>For a change of the crown, the width, the whole section or any spot, either way.</source><translation>适用于拱顶、宽度、整个断面或任一局部在任一方向的变化。</translation></message>
<message><source>Obstructions</source><translation>遮挡物</translation></message>
<message><source>Otherwise cant without a sign raises the outer rail, and cant that raises the inner rail is doubted.</source><translation>否则，无正负号的超高按外轨抬高处理，抬高内轨的超高视为可疑。</translation></message>
<message><source>Round the wall or the roof, of a hole that is longer than the longest gap.</source><translation>指长度超过最大空缺的空洞沿边墙或拱部的宽度。</translation></message>
<message><source>Take the cant's sign as given</source><translation>按给定的超高正负号处理</translation></message>
<message><source>The gauge is tilted by the cant, and widened on curves if you give the vehicle's size. Every scanned thing counts, cables and brackets too; the rails beneath the gauge are reported apart. Only isolated returns are ignored, and those are listed. A stretch with a hole in the scans, or with sparse points that may be a wire, is 'not checked', never 'clear'.</source><translation>限界随超高倾斜；给出车辆尺寸后，在曲线地段加宽。所有扫描到的物体都计入，包括电缆和支架；限界下方的钢轨单独报告。仅忽略孤立点，并将其列出。扫描有空洞，或有可能是导线的稀疏点的区段为“未检查”（not checked），绝不会判为“未侵限”（clear）。</translation></message>
<message><source>The lining and the floor are what bounds the free space round the alignment. Bolt pockets count as lining, and solid walkways as floor. Cables, rails, ducts and machines are fittings, and isolated returns are noise. Reflections, passages and other bores get class 1. All other attributes are kept.</source><translation>衬砌和道床是线路中线所在净空的边界。螺栓孔归为衬砌，实体走道归为道床。电缆、钢轨、风管和机械为附属设施，孤立点为噪点。水面倒影、横通道和相邻隧道归为第 1 类。其他属性全部保留。</translation></message>
<message><source>Turn the design with the cant</source><translation>设计断面随超高旋转</translation></message>
<message><source>Untick it where the tunnel stays level beneath a canted track.</source><translation>若轨道有超高而隧道保持水平，请取消勾选。</translation></message>
<message><source>Widest hole for 'clear' (m)</source><translation>判为“未侵限”的最大空洞宽度（m）</translation></message>
<message><source>A cloud that other software has placed already is moved from its own trajectory, given as 'Placed by', to the adjusted one. That needs no calibration.</source><translation>已由其他软件定位的点云，将从其原轨迹（在“原定位轨迹”中给出）移到平差后的轨迹上。此时不需要标定文件。</translation></message>
<message><source>A scan belongs to the station that has its file's name. The scan of a failed station is left out, with a warning. Without a table of poses, those that an E57 or PTX file stores are applied.</source><translation>扫描文件按文件名对应测站。解算失败的测站的扫描不予使用，并给出警告。未给出位姿表时，使用 E57 或 PTX 文件中保存的位姿。</translation></message>
<message><source>An id for each point, and PointZ geometry or easting, northing and height. Optional: sigma, or sigma_plan and sigma_height. A point may lack its height or its plan.</source><translation>每点一个点号，以及 PointZ 几何或东坐标、北坐标和高程。可选：sigma，或 sigma_plan 与 sigma_height。点可以只有平面坐标或只有高程。</translation></message>
<message><source>Estimate the offset of the scanner's clock</source><translation>估计扫描仪的时钟偏差</translation></message>
<message><source>Example: give the vendor's cloud with gps_time, the trajectory that placed it, and the control.</source><translation>示例：给出厂商软件输出的带 gps_time 的点云、定位该点云的轨迹和控制点。</translation></message>
<message><source>For a cloud that other software has placed already, give its trajectory as 'Placed by'. Then no other trajectory and no calibration is needed, and points are picked in that cloud.</source><translation>对于已由其他软件定位的点云，请在“原定位轨迹”中给出其轨迹。此时不需要其他轨迹和标定文件，手工选点也在该点云中进行。</translation></message>
<message><source>For a cloud that other software has placed: the trajectory by which it did so, in that cloud's frame.</source><translation>用于已由其他软件定位的点云：定位时所用的轨迹，须与该点云处于同一坐标系。</translation></message>
<message><source>Grid distance over ground distance at the site. If the control or the CRS contradicts it, it is estimated.</source><translation>测区的投影平面距离与地面距离之比。若与控制点或坐标参照系矛盾，则改用估计值。</translation></message>
<message><source>How well a levelled scanner levels itself, from its data sheet. If empty, it is held level. Either way, the residuals overrule this where they show worse.</source><translation>整平的扫描仪的补偿精度，见其技术规格。留空则视为严格水平。无论是否给出，残差显示精度更差时均以残差为准。</translation></message>
<message><source>If the sightings show that the scanner's clock is off, the result is put on that clock. A stretch in which the wheel slipped is named, and its sigmas allow for it.</source><translation>若标靶观测表明扫描仪时钟有偏差，成果轨迹将改用扫描仪的时钟。车轮打滑的区段会被指出，其中误差也已计入打滑的影响。</translation></message>
<message><source>Knocked targets and moved control points lose their weight. Where the targets fit in two ways, and neither the neighbours, the control nor the order of the scans decides, the station fails and its message says which target to name. Without control, the map is the base station's own frame.</source><translation>被碰动的标靶和已位移的控制点将被降权。若标靶有两种可能的匹配，且相邻测站、控制点和扫描顺序都无法判定，该测站解算失败，并在消息中指出应为哪个标靶命名。没有控制点时，以基准站的坐标系为成果坐标系。</translation></message>
<message><source>Of each coordinate, where the list states none. 0 holds the control fixed.</source><translation>每个坐标分量的中误差，用于控制点表未给出中误差的点。0 表示将控制点视为无误差。</translation></message>
<message><source>Of each coordinate. The sigmas that the sightings and the control state come on top.</source><translation>每个坐标分量的中误差。标靶观测和控制点各自给出的中误差在此基础上另行计入。</translation></message>
<message><source>Offset of the scanner's clock, as applied (s)</source><translation>已改正的扫描仪时钟偏差 (s)</translation></message>
<message><source>One row for each station: x, y, z and the quaternion qx, qy, qz, qw. If empty, the poses that E57 or PTX scans store are used.</source><translation>每站一行：x、y、z 和四元数 qx、qy、qz、qw。留空则使用 E57 或 PTX 扫描文件中保存的位姿。</translation></message>
<message><source>Placed by</source><translation>原定位轨迹</translation></message>
<message><source>Placed cloud to profiles</source><translation>从已定位点云到断面</translation></message>
<message><source>Sigma of the compensator (arcsec)</source><translation>补偿器中误差（角秒）</translation></message>
<message><source>Targets report</source><translation>标靶报告</translation></message>
<message><source>The poses must already be right to within 0.1 m. Stations without a scan are passed on as they are. Without a table of poses, those that an E57 or PTX file stores are refined.</source><translation>位姿误差须已在 0.1 m 以内。没有扫描数据的测站原样输出。未给出位姿表时，精配准 E57 或 PTX 文件中保存的位姿。</translation></message>
<message><source>The table from 'Detect targets in scans' serves too. Its unnamed targets are recognised by their pattern, which takes three on control points, and better four.</source><translation>也可以直接使用“识别扫描中的标靶”输出的表。其中未命名的标靶按图形识别，至少须有三个位于控制点上，最好有四个。</translation></message>
<message><source>Ties a cloud that a trolley's or a SLAM scanner's software has placed to the control, and cuts sections.</source><translation>将小车或 SLAM 扫描仪的软件已定位的点云约束到控制点上，并提取断面。</translation></message>
<message><source>Untick if the scanner and the trolley are synchronised by hardware.</source><translation>若扫描仪与小车已由硬件同步，请取消勾选。</translation></message>
<message><source>With gps_time. In the scanner's frame, unless 'Placed by' is given.</source><translation>带 gps_time。除非给出“原定位轨迹”，否则应为扫描仪坐标系下的点。</translation></message>
<message><source>station, target, scanner-frame x, y and z, and optionally sigma and target_height.</source><translation>station、target、扫描仪坐标系下的 x、y、z，以及可选的 sigma 和 target_height。</translation></message>
<message><source>target, time, and scanner-frame x, y, z. Optional: sigma.</source><translation>target、time，以及扫描仪坐标系下的 x、y、z。可选：sigma。</translation></message>
<message><source>Axis order</source><translation>坐标轴顺序</translation></message>
<message><source>For inputs that carry no CRS, and in place of a wrong one in a cloud's header. Layers in another CRS are reprojected to it. It must be in metres. With no CRS anywhere, the work is done in a local grid.</source><translation>用于不带坐标系的输入，也可取代点云文件头中错误的坐标系。其他坐标系的图层将重投影到该坐标系。单位必须为米。若均无坐标系，则按独立坐标系处理。</translation></message>
<message><source>Of the control, and of an alignment that is a table of vertices. In China and much of Europe X is the northing. Columns that are named easting and northing are not affected.</source><translation>适用于控制点，以及以顶点表形式给出的线路。在中国和欧洲许多国家，X 为北坐标。已命名为东坐标、北坐标的列不受影响。</translation></message>
<message><source>49E1</source><translation>49E1</translation></message>
<message><source>54E1</source><translation>54E1</translation></message>
<message><source>60E1</source><translation>60E1</translation></message>
<message><source>A line with Z; its M, if any, is the chainage. The design, or a rough line along the track. If empty, the rails are found.</source><translation>带 Z 值的线；如有 M 值，则为里程。可为设计中线，或沿轨道的粗略线。留空则自动搜索钢轨。</translation></message>
<message><source>Above the nominal gauge.</source><translation>大于标准轨距的限值。</translation></message>
<message><source>Above the rail plane.</source><translation>自轨顶面起算。</translation></message>
<message><source>Below the nominal gauge.</source><translation>小于标准轨距的限值。</translation></message>
<message><source>Below the rail plane. It is 0.014 m in Europe, and 0.016 m in China.</source><translation>自轨顶面向下。欧洲为 0.014 m，中国为 0.016 m。</translation></message>
<message><source>Bridged stretches</source><translation>内插区段</translation></message>
<message><source>By the table's language</source><translation>按表头语言判断</translation></message>
<message><source>CN 50</source><translation>中国 50 轨</translation></message>
<message><source>CN 60</source><translation>中国 60 轨</translation></message>
<message><source>Centre line</source><translation>轨道中心线</translation></message>
<message><source>Chainage, height and radius of each change of grade. It replaces the file's own profile.</source><translation>各变坡点的里程、高程和竖曲线半径。它将取代文件自带的纵断面。</translation></message>
<message><source>Clearance report</source><translation>限界报告</translation></message>
<message><source>Cloud to clearance</source><translation>从点云到限界检测</translation></message>
<message><source>Depth of the gauge points (m)</source><translation>轨距测量点深度（m）</translation></message>
<message><source>Design file</source><translation>设计文件</translation></message>
<message><source>Each section's measures, with their sigmas.</source><translation>各断面的测量值及其中误差。</translation></message>
<message><source>Example: give a cloud alone, then give the centre line and the measured cant to 'Check clearance'.</source><translation>示例：只给出点云，再把得到的中心线和实测超高交给“限界检测”。</translation></message>
<message><source>Example: give a cloud and a CSV file of the gauge's corners. It needs no design.</source><translation>示例：给出点云和限界各角点的 CSV 文件，无需设计线路。</translation></message>
<message><source>Example: give the line and the cant from 'Import a design alignment', and a CSV file of the gauge's corners.</source><translation>示例：给出“导入设计线路”得到的中线和超高，以及限界各角点的 CSV 文件。</translation></message>
<message><source>Finds the rails in the cloud, and measures the track's centre, gauge, cant and twist, and the contact wire.</source><translation>在点云中识别钢轨，测量轨道中心、轨距、超高、扭曲以及接触线。</translation></message>
<message><source>From the alignment, if that is given.</source><translation>相对于给定的线路中线。</translation></message>
<message><source>From the design's cant, if that is given.</source><translation>相对于给定的设计超高。</translation></message>
<message><source>If empty, each alignment in the file becomes a feature. In a workbook, it chooses the sheet.</source><translation>留空则文件中的每条线路各生成一个要素。对于工作簿，用于选择工作表。</translation></message>
<message><source>Import a design alignment</source><translation>导入设计线路</translation></message>
<message><source>In place of the listed rails: offset and height in metres, upright, with the gauge face on the left.</source><translation>用于代替所列轨型：以米为单位的偏距和高度，钢轨竖直，工作边在左侧。</translation></message>
<message><source>It matters most where a gauge face was not scanned.</source><translation>在未扫描到工作边的地方，轨型影响最大。</translation></message>
<message><source>It serves the other tools as their cant.</source><translation>可作为其他工具的超高。</translation></message>
<message><source>It takes LandXML, IFC 4.3, and tables of intersections or of elements with a table of grades. Transitions may be clothoids, cubic parabolas, Bloss, cosine, sine or Helmert curves, or Viennese bends. The line stays within 0.2 mm of the true curve.</source><translation>支持 LandXML、IFC 4.3，以及交点法或线元法曲线表和变坡点表。缓和曲线可为回旋线、三次抛物线、Bloss、余弦、正弦、Helmert 或维也纳曲线。所得线与真实曲线的偏离不超过 0.2 mm。</translation></message>
<message><source>LandXML, IFC 4.3, or a CSV file or workbook with a table of intersections or of elements.</source><translation>LandXML、IFC 4.3，或含交点表、线元表的 CSV 文件或工作簿。</translation></message>
<message><source>Largest sigma (m)</source><translation>最大中误差（m）</translation></message>
<message><source>Limit: cant (m)</source><translation>限值：超高（m）</translation></message>
<message><source>Limit: gauge too narrow (m)</source><translation>限值：轨距偏小（m）</translation></message>
<message><source>Limit: gauge too wide (m)</source><translation>限值：轨距偏大（m）</translation></message>
<message><source>Limit: least height of the wire (m)</source><translation>限值：最低导高（m）</translation></message>
<message><source>Limit: slew and lift (m)</source><translation>限值：横向和高程偏差（m）</translation></message>
<message><source>Limit: stagger of the wire (m)</source><translation>限值：拉出值（m）</translation></message>
<message><source>Limit: twist (m)</source><translation>限值：扭曲（m）</translation></message>
<message><source>Measure the contact wire</source><translation>测量接触线</translation></message>
<message><source>Measure the track</source><translation>轨道测量</translation></message>
<message><source>Measured cant</source><translation>实测超高</translation></message>
<message><source>Measures the track in the cloud, and checks the gauge's clearance from the rails as they lie.</source><translation>从点云测量轨道，并按钢轨的实际位置检查限界。</translation></message>
<message><source>Measuring the rails</source><translation>正在测量钢轨</translation></message>
<message><source>Nominal gauge (m)</source><translation>标准轨距（m）</translation></message>
<message><source>Number of sections that are not ok</source><translation>状态不是 ok 的断面数</translation></message>
<message><source>Of a table with columns X and Y. By its language, X is the northing under Chinese headers.</source><translation>用于含 X、Y 列的表。按语言判断时，中文表头下的 X 为北坐标。</translation></message>
<message><source>Of the bearings in a table of elements, unless its cells or its header state theirs.</source><translation>线元表中方位角的单位；单元格或表头已注明单位时以其为准。</translation></message>
<message><source>Of the gauge and the cant. A section beyond it gets a warning.</source><translation>针对轨距和超高。超过此值的断面将给出警告。</translation></message>
<message><source>On the rail plane. It serves the other tools as their alignment.</source><translation>位于轨顶面上，可作为其他工具的线路中线。</translation></message>
<message><source>Rail</source><translation>轨型</translation></message>
<message><source>Rail outline</source><translation>钢轨轮廓</translation></message>
<message><source>Rails about this far apart are sought.</source><translation>搜索间距约为此值的两根钢轨。</translation></message>
<message><source>Reads a design alignment as a 3D line with its chainage, its elements and its cant.</source><translation>读取设计线路，得到带里程的三维中线及其线元和超高。</translation></message>
<message><source>The change of cant over the twist base.</source><translation>扭曲基长内超高的变化量。</translation></message>
<message><source>The lowest narrow thing that runs along above the track. Turn it off where only cables hang there.</source><translation>轨道上方沿线延伸的最低细长物体。若上方只有电缆，请关闭此项。</translation></message>
<message><source>The rail head's outline is fitted to each rail, and wear is allowed for. With a design alignment it also gives the slew and the lift. Where a rail is hidden, or at a switch, the section is not 'ok' and the line is bridged; 'Check clearance' reports such a stretch as not checked.</source><translation>对每根钢轨拟合轨头轮廓，并计入磨耗。给出设计中线时，还可得到横向偏差和高程偏差。钢轨被遮挡处或道岔处，断面状态不是“ok”，中心线由内插得到；“限界检测”将这类区段报告为未检查。</translation></message>
<message><source>To either side.</source><translation>左右两侧相同。</translation></message>
<message><source>Track by chainage</source><translation>逐里程轨道成果</translation></message>
<message><source>Track report</source><translation>轨道报告</translation></message>
<message><source>Twist base (m)</source><translation>扭曲基长（m）</translation></message>
<message><source>Twist is the cant half of this ahead, less the cant half of it behind.</source><translation>扭曲为前方半个基长处的超高减去后方半个基长处的超高。</translation></message>
<message><source>Vertical profile</source><translation>纵断面</translation></message>
<message><source>Where the centre line was not measured.</source><translation>中心线未经实测的区段。</translation></message>
<message><source>A design gives the deviation, a gauge the clearance, and an earlier survey the change. The findings list all that needs a person. The verdict is 'fail' if a limit is exceeded, 'incomplete' if something could not be checked, and else 'pass'. The limits and the rest of the title block are among the advanced parameters.</source><translation>给出设计轮廓可得偏差，给出限界可得净空，给出前期点云可得变化。问题清单列出所有需要人工处理的事项。有超限时结论为“fail”，有未能检测的部分时为“incomplete”，否则为“pass”。限值和标题栏的其余内容在高级参数中。</translation></message>
<message><source>A line with Z; its M, if any, is the chainage. The track's centre on the rail plane. If empty, the rails or the tunnel's axis are found.</source><translation>带 Z 值的线；如有 M 值，则为里程。轨顶面上的轨道中心。留空则自动搜索钢轨或隧道轴线。</translation></message>
<message><source>A patch is darker than this share of plain lining.</source><translation>亮度低于正常衬砌的这一比例即为暗斑。</translation></message>
<message><source>A point above the alignment for each section and height.</source><translation>每个断面、每个高度在线路中线上方各一个点。</translation></message>
<message><source>A point for each, with its value and its limit.</source><translation>每个问题一个点，含实测值和限值。</translation></message>
<message><source>A table of ring and chainage, with each chainage near its ring's middle. It overrules the first number.</source><translation>含环号和里程的表，里程应靠近该环中部。它优先于首环环号。</translation></message>
<message><source>About the spacing of the points.</source><translation>宜与点间距相当。</translation></message>
<message><source>Above the alignment, such as 0.4, 1.85, 3.6.</source><translation>自线路中线向上，如 0.4, 1.85, 3.6。</translation></message>
<message><source>Automatic takes the intensity, or the colour where there is none. The picture is grey either way.</source><translation>“自动”采用强度，没有强度时采用颜色。影像均为灰度。</translation></message>
<message><source>Brightness from</source><translation>亮度来源</translation></message>
<message><source>Cant from the design</source><translation>超高偏差</translation></message>
<message><source>Change: alarm</source><translation>变化：报警值</translation></message>
<message><source>Change: warning</source><translation>变化：预警值</translation></message>
<message><source>Checker</source><translation>复核人</translation></message>
<message><source>Chinese</source><translation>中文</translation></message>
<message><source>Client</source><translation>委托单位</translation></message>
<message><source>Colour</source><translation>颜色</translation></message>
<message><source>Dark patches</source><translation>暗斑</translation></message>
<message><source>Darkness of a patch</source><translation>暗斑阈值</translation></message>
<message><source>Date of survey</source><translation>测量日期</translation></message>
<message><source>Diameter, ovality, centre and steps of a segmental lining.</source><translation>管片衬砌的直径、椭圆度、中心和错台。</translation></message>
<message><source>English</source><translation>英文</translation></message>
<message><source>Example: give a trolley's cloud and the design alignment, and leave the pixel at 0.005 m.</source><translation>示例：给出小车点云和设计中线，像素保持 0.005 m。</translation></message>
<message><source>Example: give the cloud, the design alignment, the heights 0.4, 1.85, 3.6, and an interval of 6.</source><translation>示例：给出点云、设计中线、高度 0.4, 1.85, 3.6，间距取 6。</translation></message>
<message><source>Example: make a sample survey for an inspection, give its files, and tick the rings, the track and the picture.</source><translation>示例：生成用于检测的示例数据，给出其中各文件，并勾选管片环、轨道和影像。</translation></message>
<message><source>Findings</source><translation>问题清单</translation></message>
<message><source>Finds the joints of a segmental lining, and measures each ring's diameter, ovality and centre, and the steps between rings and segments.</source><translation>查找盾构管片的接缝，测量每环的直径、椭圆度和中心，以及环间和块间错台。</translation></message>
<message><source>From the intensity or the colour, with its dark patches.</source><translation>由强度或颜色生成，并列出暗斑。</translation></message>
<message><source>Gauge, cant, twist, slew, lift and the contact wire.</source><translation>轨距、超高、扭曲、横向偏差、高程偏差和接触线。</translation></message>
<message><source>Heights (m)</source><translation>高度（m）</translation></message>
<message><source>Heights of offsets (m)</source><translation>横距的高度（m）</translation></message>
<message><source>How the scans are tied to the control network; or a finished cloud to inspect.</source><translation>扫描数据与控制网的联测方式；或供检测用的成果点云。</translation></message>
<message><source>If empty, it is the saved limit, or else {2}.</source><translation>留空则采用已保存的限值，否则为 {2}。</translation></message>
<message><source>Inspect a tunnel</source><translation>隧道综合检测</translation></message>
<message><source>Inspection</source><translation>检测</translation></message>
<message><source>Intensity</source><translation>强度</translation></message>
<message><source>Known rings</source><translation>已知环号</translation></message>
<message><source>Language</source><translation>语言</translation></message>
<message><source>Largest unseen patch of lining</source><translation>允许未见衬砌的最大面积</translation></message>
<message><source>Least clearance</source><translation>最小净空</translation></message>
<message><source>Least height of the wire</source><translation>最低导高</translation></message>
<message><source>Limit: {} ({})</source><translation>限值：{}（{}）</translation></message>
<message><source>Line</source><translation>线别</translation></message>
<message><source>Lining inside the design</source><translation>衬砌侵入设计轮廓</translation></message>
<message><source>Lining outside the design</source><translation>衬砌超出设计轮廓</translation></message>
<message><source>Load the sections, and click on the tunnel, a finding or an unrolled map.</source><translation>请先加载断面，再点击隧道、问题点或展开图。</translation></message>
<message><source>Logo</source><translation>徽标</translation></message>
<message><source>Make a picture of the lining</source><translation>生成衬砌影像</translation></message>
<message><source>Measure the rings</source><translation>测量管片环</translation></message>
<message><source>Measures the level distances from the alignment to the lining at stated heights, with the crown and the invert.</source><translation>测量线路中线在指定高度处到衬砌的水平距离，以及拱顶和底板的高度。</translation></message>
<message><source>Next</source><translation>下一个</translation></message>
<message><source>Number of the first ring</source><translation>首环环号</translation></message>
<message><source>Of the report, the workbook, the drawings and the messages. If empty, it is that of QGIS.</source><translation>用于报告、工作簿、图纸和提示信息。留空则与 QGIS 相同。</translation></message>
<message><source>Of the rings' designed centre above the alignment. Their offset and rise are measured from that centre.</source><translation>管片环设计圆心高出线路中线的高度。各环的横向和竖向偏差自该圆心起算。</translation></message>
<message><source>Of the rings' designed centre to the right of the alignment.</source><translation>管片环设计圆心在线路中线右侧的距离。</translation></message>
<message><source>Offsets</source><translation>横距</translation></message>
<message><source>Ovality of a ring</source><translation>管片环椭圆度</translation></message>
<message><source>Picture of the lining</source><translation>衬砌影像</translation></message>
<message><source>Pixel size (m)</source><translation>像素大小（m）</translation></message>
<message><source>Previous</source><translation>上一个</translation></message>
<message><source>Ring numbers fall with the chainage</source><translation>环号随里程递减</translation></message>
<message><source>Ring's centre from the design</source><translation>管片环中心偏差</translation></message>
<message><source>Runs every measure that its inputs allow, and writes a report to sign, a workbook, drawings and a QGIS project.</source><translation>按所给输入运行全部检测项目，生成可签署的报告、工作簿、图纸和 QGIS 工程。</translation></message>
<message><source>Saved limits</source><translation>已保存的限值</translation></message>
<message><source>Share of the length that was fully checked</source><translation>完整检测的长度比例</translation></message>
<message><source>Slew and lift</source><translation>横向和高程偏差</translation></message>
<message><source>Smallest patch that counts</source><translation>计入的最小面积</translation></message>
<message><source>Stagger of the wire</source><translation>拉出值</translation></message>
<message><source>Step at a joint</source><translation>接缝错台</translation></message>
<message><source>Step with the arrow keys, Page Up and Page Down.</source><translation>用方向键、Page Up 和 Page Down 切换断面。</translation></message>
<message><source>Surveyor</source><translation>测量人</translation></message>
<message><source>Tabulate offsets to the lining</source><translation>横距表</translation></message>
<message><source>That of the first whole ring that is found.</source><translation>所找到的第一个完整管片环的环号。</translation></message>
<message><source>The fading of the returns with range and angle is evened out, so that plain lining has the value 128 everywhere. Spaces between neighbouring points are closed, and holes stay open. A dark patch may be damp, soot, paint or a repair, so it is only listed for review.</source><translation>回波随距离和入射角的衰减已作校正，正常衬砌的值处处为 128。相邻点之间的空隙予以填补，空洞保持不变。暗斑可能是湿渍、烟尘、涂料或修补痕迹，因此仅列为待复核。</translation></message>
<message><source>The footprint of each, with its area.</source><translation>各暗斑的平面范围及面积。</translation></message>
<message><source>The limits.json of an earlier inspection, or your own. A limit that is set below overrules it.</source><translation>以往检测的 limits.json，或自行编写的文件。下面单独设置的限值优先。</translation></message>
<message><source>This is the table from which a line is refitted to the tunnel as built. Cables and brackets are looked past. A distance whose lining is hidden or was not scanned stays empty. Given a design or a gauge, each distance gets its margin, which is positive where there is room to spare.</source><translation>这是调线调坡所用的表。电缆和支架不影响测量。衬砌被遮挡或未扫描时，相应距离留空。给出设计轮廓或限界时，各距离还给出余量，有富余时为正。</translation></message>
<message><source>Tick it if the tunnel was driven against the chainage.</source><translation>掘进方向与里程方向相反时请勾选。</translation></message>
<message><source>Track gauge too narrow</source><translation>轨距偏小</translation></message>
<message><source>Track gauge too wide</source><translation>轨距偏大</translation></message>
<message><source>Twist</source><translation>扭曲</translation></message>
<message><source>Unrolling the lining</source><translation>正在展开衬砌</translation></message>
<message><source>Unrolls the lining into a picture, from the points' intensity or colour, and lists the dark patches on it.</source><translation>按点的强度或颜色将衬砌展开为影像，并列出其上的暗斑。</translation></message>
<message><source>Verdict</source><translation>结论</translation></message>
<message><source>x is the chainage, and y the distance round from the crown.</source><translation>x 为里程，y 为自拱顶起的环向距离。</translation></message>
<message><source>Memory for a job (MB): 500, and 250 for each core</source><translation>每个任务的内存（MB）：基础 500，每个核心另加 250</translation></message>
<message><source>Most cores for a job (0: all that the memory allows)</source><translation>每个任务最多使用的核心数（0：内存允许的全部核心）</translation></message>
<message><source>Number of parts</source><translation>分段数</translation></message>
<message><source>Part to measure</source><translation>要测量的分段</translation></message>
<message><source>This run then measures only that part, and writes no report. All other values must be the same for each.</source><translation>本次运行只测量该分段，不生成报告。各分段的其他参数必须完全相同。</translation></message>
<message><source>To share a long line among several runs. Run each part into the same folder, and then once without a part.</source><translation>用于把长线路分给多次运行。先把每个分段运行到同一文件夹，再不填分段运行一次。</translation></message>
</context>
</TS>
