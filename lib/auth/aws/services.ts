// Where Amazon's services are, by the names that the AWS CLI gives them.

/** The name that a service has in a signature's scope, and then its hosts. */
export type Service = readonly [signingName: string, ...hosts: string[]];

/** Those whose one name is also their signing name and the first label of their host. */
const REGULAR = `
  acm acm-pca aiops amplify amplifybackend amplifyuibuilder apigateway appconfig appfabric appflow
  application-autoscaling appmesh apprunner appsync arc-zonal-shift athena auditmanager autoscaling autoscaling-plans
  b2bi backup backup-gateway batch bedrock bedrock-agentcore braket chatbot cleanrooms cloud9 clouddirectory
  cloudformation cloudhsm cloudsearch cloudtrail cloudtrail-data codeartifact codebuild codecommit codeconnections
  codedeploy codeguru-reviewer codeguru-security codepipeline codestar-connections codestar-notifications
  cognito-identity cognito-idp cognito-sync comprehend comprehendmedical compute-optimizer config connect
  controlcatalog controltower cost-optimization-hub cur databrew datapipeline datasync dax devicefarm devops-guru
  directconnect discovery dlm dms docdb-elastic drs ds ds-data dynamodb ebs ec2 ec2-instance-connect ecs eks
  elasticache elasticbeanstalk emr-containers emr-serverless entityresolution es events evs finspace firehose fis fms
  forecast frauddetector fsx gamelift glacier glue grafana greengrass groundstation guardduty health healthlake
  identitystore imagebuilder inspector inspector-scan inspector2 internetmonitor iot iotevents iotfleetwise
  iotthingsgraph ivs ivschat kafka kafkaconnect kendra kinesis kinesisanalytics kinesisvideo kms lambda
  license-manager license-manager-linux-subscriptions license-manager-user-subscriptions lightsail lookoutequipment m2
  machinelearning macie2 managedblockchain managedblockchain-query marketplacecommerceanalytics mediaconnect
  mediaconvert medialive mediapackage mediapackage-vod mediapackagev2 mediastore mgh mgn mq network-firewall
  networkmonitor nova-act oam observabilityadmin odb osis outposts panorama pca-connector-ad pca-connector-scep pcs
  personalize pi pipes polly proton quicksight ram rbin rds rds-data redshift redshift-data redshift-serverless
  rekognition repostspace resiliencehub resource-explorer-2 resource-groups rolesanywhere route53-recovery-readiness
  route53domains route53profiles route53resolver rtbfabric s3tables sagemaker-geospatial scheduler schemas
  secretsmanager securityhub securitylake serverlessrepo servicecatalog simspaceweaver snow-device-management snowball
  sns sqs ssm ssm-contacts ssm-guiconnect ssm-incidents ssm-quicksetup ssm-sap storagegateway sts swf synthetics
  textract timestream-influxdb tnb transcribe transfer translate trustedadvisor verifiedpermissions vpc-lattice
  waf-regional wafv2 wellarchitected wisdom workdocs workmail workmailmessageflow workspaces workspaces-web xray
`.trim().split(/\s+/);

/** A host with no `{region}` is global, and is signed for us-east-1. */
const IRREGULAR: Readonly<Record<string, Service>> = {
  "s3": ["s3", "s3.{region}.{domain}", "*.s3.{region}.{domain}"],
  "accessanalyzer": ["access-analyzer", "access-analyzer.{region}.{domain}"],
  "account": ["account", "account.us-east-1.amazonaws.com"],
  "amp": ["aps", "aps.{region}.{domain}"],
  "apigatewayv2": ["apigateway", "apigateway.{region}.{domain}"],
  "appconfigdata": ["appconfig", "appconfigdata.{region}.{domain}"],
  "bedrock-agent": ["bedrock", "bedrock-agent.{region}.{domain}"],
  "bedrock-agent-runtime": ["bedrock", "bedrock-agent-runtime.{region}.{domain}"],
  "bedrock-agentcore-control": ["bedrock-agentcore", "bedrock-agentcore-control.{region}.{domain}"],
  "bedrock-runtime": ["bedrock", "bedrock-runtime.{region}.{domain}"],
  "budgets": ["budgets", "budgets.amazonaws.com"],
  "ce": ["ce", "ce.us-east-1.amazonaws.com"],
  "cloudcontrol": ["cloudcontrolapi", "cloudcontrolapi.{region}.{domain}"],
  "cloudfront": ["cloudfront", "cloudfront.amazonaws.com"],
  "cloudwatch": ["monitoring", "monitoring.{region}.{domain}"],
  "docdb": ["rds", "rds.{region}.{domain}"],
  "dsql": ["dsql", "dsql.{region}.api.aws"],
  "dynamodbstreams": ["dynamodb", "streams.dynamodb.{region}.{domain}"],
  "ecr": ["ecr", "api.ecr.{region}.{domain}"],
  "ecr-public": ["ecr-public", "api.ecr-public.{region}.{domain}"],
  "efs": ["elasticfilesystem", "elasticfilesystem.{region}.{domain}"],
  "elb": ["elasticloadbalancing", "elasticloadbalancing.{region}.{domain}"],
  "elbv2": ["elasticloadbalancing", "elasticloadbalancing.{region}.{domain}"],
  "emr": ["elasticmapreduce", "elasticmapreduce.{region}.{domain}"],
  "iam": ["iam", "iam.amazonaws.com"],
  "iotsecuretunneling": ["IoTSecuredTunneling", "api.tunneling.iot.{region}.{domain}"],
  "keyspaces": ["cassandra", "cassandra.{region}.{domain}"],
  "logs": ["logs", "logs.{region}.{domain}", "stream-logs.{region}.{domain}"],
  "memorydb": ["memorydb", "memory-db.{region}.{domain}"],
  "mwaa": [
    "airflow",
    "api.airflow.{region}.{domain}",
    "env.airflow.{region}.{domain}",
    "ops.airflow.{region}.{domain}",
  ],
  "neptune": ["rds", "rds.{region}.{domain}"],
  "opensearch": ["es", "es.{region}.{domain}"],
  "opensearchserverless": ["aoss", "aoss.{region}.{domain}"],
  "organizations": ["organizations", "organizations.us-east-1.amazonaws.com"],
  "pricing": ["pricing", "api.pricing.{region}.{domain}"],
  "resourcegroupstaggingapi": ["tagging", "tagging.{region}.{domain}"],
  "route53": ["route53", "route53.amazonaws.com"],
  "s3vectors": ["s3vectors", "s3vectors.{region}.api.aws"],
  "sagemaker": ["sagemaker", "api.sagemaker.{region}.{domain}"],
  "sagemaker-runtime": ["sagemaker", "runtime.sagemaker.{region}.{domain}"],
  "service-quotas": ["servicequotas", "servicequotas.{region}.{domain}"],
  "servicediscovery": [
    "servicediscovery",
    "servicediscovery.{region}.{domain}",
    "data-servicediscovery.{region}.{domain}",
  ],
  "ses": ["ses", "email.{region}.{domain}"],
  "sesv2": ["ses", "email.{region}.{domain}"],
  "shield": ["shield", "shield.us-east-1.amazonaws.com"],
  "sso-admin": ["sso", "sso.{region}.{domain}"],
  "stepfunctions": ["states", "states.{region}.{domain}", "sync-states.{region}.{domain}"],
  "support": ["support", "support.us-east-1.amazonaws.com"],
};

export const SERVICES: ReadonlyMap<string, Service> = new Map([
  ...REGULAR.map((name): [string, Service] => [name, [name, `${name}.{region}.{domain}`]]),
  ...Object.entries(IRREGULAR),
]);

/** The service with this lower-case name in the CLI or, failing that, in a scope. */
export function findService(name: string): Service | undefined {
  return SERVICES.get(name) ?? SERVICES.values().find(([signingName]) => signingName.toLowerCase() === name);
}
