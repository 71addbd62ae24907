# A small differential robot, in the form of Jazzy's files.
bt_navigator:
  ros__parameters:
    default_server_timeout: 20
    default_cancel_timeout: 50

controller_server:
  ros__parameters:
    controller_frequency: 20.0
    failure_tolerance: 0.3
    odom_topic: wheel/odom
    controller_plugins: ["FollowPath", "Creep"]
    goal_checker_plugins: ["general_goal_checker"]
    progress_checker_plugins: ["progress_checker"]
    progress_checker:
      plugin: "nav2_controller::SimpleProgressChecker"
      required_movement_radius: 0.3
      movement_time_allowance: 6.0
    general_goal_checker:
      plugin: "nav2_controller::SimpleGoalChecker"
      stateful: True
      xy_goal_tolerance: 0.15
      yaw_goal_tolerance: 0.2
    FollowPath:
      plugin: "nav2_mppi_controller::MPPIController"
      batch_size: 2000
      vx_max: 0.4
      vx_min: -0.2
      wz_max: 1.9
      ax_max: 1.0
      GoalCritic: {enabled: true, cost_weight: 5.0}
    Creep:
      plugin: "nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController"
      desired_linear_vel: 0.15

local_costmap:
  local_costmap:
    ros__parameters:
      global_frame: odom
      update_frequency: 5.0
      publish_frequency: 2.0
      width: 4
      height: 3
      resolution: 0.05
      footprint: "[ [0.25, 0.15], [0.25, -0.15], [-0.2, -0.15], [-0.2, 0.15] ]"
      plugins: ["obstacle_layer", "inflation_layer"]
      obstacle_layer:
        plugin: "nav2_costmap_2d::ObstacleLayer"
        observation_sources: scan
        scan:
          topic: scan
          data_type: "LaserScan"
          inf_is_valid: true  # The stand-in's world has no walls.
          max_obstacle_height: 1.5
          raytrace_max_range: 3.0
      inflation_layer:
        plugin: "nav2_costmap_2d::InflationLayer"
        cost_scaling_factor: 3.0
        inflation_radius: 0.5

velocity_smoother:
  ros__parameters:
    max_velocity: [0.5, 0.0, 1.2]
    min_velocity: [-0.5, 0.0, -1.2]
    max_accel: [2.5, 0.0, 3.2]
    max_decel: [-2.5, 0.0, -3.2]
